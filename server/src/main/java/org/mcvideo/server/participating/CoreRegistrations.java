package org.mcvideo.server.participating;

import static java.util.Objects.requireNonNull;

import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.runtime.Printable;
import org.mcvideo.server.auth.TokenVerifier;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Refusal;
import org.mcvideo.server.core.Subject;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.BodyType;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.Identity;
import org.mcvideo.sip.message.MalformedException;
import org.mcvideo.sip.message.Part;
import org.mcvideo.sip.message.RawMessage;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.body.Uris;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Service authorisation by a third-party REGISTER (TS 24.281 7.3.2, TS 24.229 5.4.1.7). The S-CSCF
 * gets 200 whatever the token, since the registration is for other services too.
 */
final class CoreRegistrations {
  private static final Logger LOG = LoggerFactory.getLogger(CoreRegistrations.class);
  private static final int MAX_WAITING = 64;
  private static final BodyType<RawMessage> SIP_MESSAGE =
      new BodyType<>(
          RawMessage.class, List.of("message/sip"), RawMessage::new, raw -> raw.message().encode());

  /**
   * A third-party REGISTER, read once.
   *
   * @param original the client's own REGISTER
   * @param associated the forms of the implicit set; none if the core has not told it
   */
  private record Notice(
      IncomingRequest incoming,
      RegisterRequest register,
      Optional<SipRequest> original,
      List<String> associated) {
    long expires() {
      return register.contacts().stream()
          .mapToLong(RegisterRequest.Wish::expires)
          .max()
          .orElse(register.expires());
    }

    Registration.Device device() {
      return original.map(Registration.Device::of).orElse(Registration.Device.UNKNOWN);
    }

    List<String> registered() {
      return Identity.forms(register.to());
    }

    SipResponse ok() {
      SipResponse ok = SipResponse.of(200).plus("Expires", expires());
      for (RegisterRequest.Wish wish : register.contacts()) {
        ok =
            wish.expires() == 0
                ? ok
                : ok.plus("Contact", "<" + wish.contact().uri() + ">;expires=" + wish.expires());
      }
      return ok;
    }
  }

  private final Context context;
  private final Clients clients;
  private final Bindings bindings;
  private final LocationService locations;
  private final KeyUploads uploads;
  private final ServiceAuthorisation authorisation;

  /** RFC 3261 10.3: a deregistration must not overtake a REGISTER whose token is being checked. */
  private final Map<String, Deque<Runnable>> waiting = new HashMap<>();

  CoreRegistrations(
      Clients clients,
      LocationService locations,
      KeyUploads uploads,
      ServiceAuthorisation authorisation) {
    context = clients.context();
    bindings = clients.bindings();
    this.clients = clients;
    this.locations = locations;
    this.uploads = uploads;
    this.authorisation = authorisation;
  }

  static boolean isThirdParty(SipRequest request) {
    return request.body().has(SIP_MESSAGE)
        || !Identity.isSameParty(
            HeaderValue.parse(request.required("To")).uri(),
            HeaderValue.parse(request.required("From")).uri());
  }

  void onRegister(IncomingRequest incoming, RegisterRequest register) {
    Notice notice = read(incoming, register);
    String key = LocationService.keyOf(register.to());
    Deque<Runnable> queue = waiting.computeIfAbsent(key, unused -> new ArrayDeque<>(2));
    if (queue.size() == MAX_WAITING) {
      context.refuse(
          Subject.of(incoming, "", ""),
          "7.3.2",
          "capacity",
          Refusal.of(500, "too many registrations of one identity at once"));
      return;
    }
    incoming.afterAnswer(
        () -> {
          queue.remove();
          if (queue.isEmpty()) {
            waiting.remove(key);
          } else {
            queue.element().run();
          }
        });
    queue.add(() -> context.agent().resuming(incoming).execute(() -> process(notice)));
    if (queue.size() == 1) {
      process(notice);
    }
  }

  /** Kamailio puts P-Associated-URI on the REGISTER itself; the client's own is never believed. */
  private static Notice read(IncomingRequest incoming, RegisterRequest register) {
    Optional<SipRequest> original = Optional.empty();
    List<String> associated = incoming.request().headers().values("P-Associated-URI");
    for (Part part : incoming.request().body().only(SIP_MESSAGE).parts()) {
      try {
        SipMessage<?> nested = new RawMessage(part.content()).message();
        if (nested instanceof SipRequest request && original.isEmpty()) {
          original = Optional.of(request);
        } else if (nested instanceof SipResponse response && response.isSuccess()) {
          associated.addAll(response.headers().values("P-Associated-URI"));
        }
      } catch (MalformedException e) {
        LOG.info(
            "ignoring a message in the REGISTER for {}: {}",
            Printable.of(register.to()),
            Printable.of(e.getMessage()));
      }
    }
    return new Notice(
        incoming,
        register,
        original,
        Identity.forms(
            associated.stream()
                .map(value -> HeaderValue.parse(value).bracketed())
                // Kamailio 5.6 puts the whole list in one pair of brackets.
                .flatMap(uris -> Stream.of(uris.split(",\\s*(?=(?i:sips?|tel):)", -1)))
                .filter(Uris::isUri)
                .toList()));
  }

  private void process(Notice notice) {
    if (locations
        .ofCore(notice.register().to(), notice.device())
        .filter(notice.register()::isOlderThan)
        .isPresent()) {
      notice.incoming().respond(500, "CSeq out of order");
      return;
    }
    Body body = notice.original().map(SipRequest::body).orElse(Body.EMPTY);
    uploads.resolve(
        notice.incoming(),
        body,
        () -> bindings.withIdentities(notice.registered()),
        keys -> keys.open(body),
        proof -> onOpened(notice, proof),
        flaw -> {
          noBinding(
              notice, flaw.detail(), Refusal.of(flaw.status(), String.valueOf(flaw.getMessage())));
          // Which device is leaving is not known, and another may be in a call.
          if (notice.expires() > 0) {
            renew(notice, Optional.empty());
          }
          notice.incoming().respond(notice.ok());
        });
  }

  private void onOpened(Notice notice, KeyUploads.Proof proof) {
    Optional<SipRequest> opened =
        notice.original().map(register -> register.withBody(proof.bodies().open(register.body())));
    McvideoInfo info =
        opened.flatMap(register -> Bodies.lenient(register, Bodies.INFO)).orElse(McvideoInfo.EMPTY);
    Optional<String> clientId = info.get(Param.CLIENT_ID);
    if (notice.expires() == 0 || !info.has(Param.ACCESS_TOKEN)) {
      renew(notice, clientId);
      notice.incoming().respond(notice.ok());
      return;
    }
    authorisation.authorise(
        notice.incoming(),
        opened.orElseThrow(),
        proof,
        clientId,
        (cause, refusal) -> {
          noBinding(notice, cause, refusal);
          // Handsets repeat their first token long after its end.
          renew(notice, clientId);
          notice
              .incoming()
              .respond(refusal.status() == 500 ? context.response(refusal) : notice.ok());
        },
        (grant, client) -> bind(notice, proof, grant, client));
  }

  private void noBinding(Notice notice, String cause, Refusal refusal) {
    LOG.info(
        "no binding for {}: {}", Printable.of(notice.registered().get(0)), Printable.of(cause));
    context.count(refusal);
  }

  /**
   * Requests go to the first identity. One that was registered and is not in the implicit set is
   * barred (TS 24.229 5.4.1.2.2F), so it comes last, and serves to match the next REGISTER.
   */
  private List<String> identities(Notice notice, Optional<Binding> binding) {
    List<String> registered = notice.registered();
    if (notice.associated().isEmpty()) {
      // A PUBLISH may have been asserted under more identities than the core has registered.
      return Stream.of(
              locations
                  .ofCore(notice.register().to(), notice.device())
                  .map(Registration::identities),
              binding
                  .filter(known -> known.isKnownAs(registered))
                  .map(known -> known.route)
                  .map(ClientRoute::identities),
              Optional.of(registered))
          .flatMap(Optional::stream)
          .flatMap(List::stream)
          .distinct()
          .toList();
    }
    boolean barred = Collections.disjoint(registered, notice.associated());
    return (barred
            ? Stream.of(notice.associated(), registered)
            : Stream.of(registered, notice.associated()))
        .flatMap(List::stream)
        .distinct()
        .toList();
  }

  private Optional<Registration> registration(
      Notice notice, Optional<Binding> binding, Registration.Device device) {
    return Optional.of(
            new Registration(
                identities(notice, binding),
                notice.register().callId(),
                notice.register().sequence(),
                device,
                List.of(),
                context.loop().now().plusSeconds(notice.expires())))
        .filter(registration -> notice.expires() > 0);
  }

  private static ClientRoute route(Notice notice, Registration registration) {
    return new ClientRoute(
        registration.identities(),
        notice.incoming().flow(),
        notice.register().preferred().map(HeaderValue::uri).orElse(""),
        false,
        true,
        true);
  }

  private void bind(
      Notice notice, KeyUploads.Proof proof, TokenVerifier.Grant grant, String clientId) {
    Optional<Binding> before = bindings.find(grant.mcvideoId(), clientId).filter(Binding::isLive);
    Registration registration = registration(notice, before, notice.device()).orElseThrow();
    // The core's connection and node may change while the client stays as it is.
    boolean restarted =
        before
                .filter(
                    old ->
                        !requireNonNull(old.route).direct()
                            && old.isKnownAs(registration.identities()))
                .isEmpty()
            || before
                .flatMap(Binding::registration)
                .filter(old -> notice.device().hasRestartedSince(old.device()))
                .isPresent();
    Binding binding = bindings.bind(grant.mcvideoId(), clientId, route(notice, registration));
    proof.giveTo(binding);
    binding.authorise(Binding.Basis.REGISTER, grant.expiry());
    bindings.register(binding, Optional.of(registration));
    locations.setOfCore(notice.register().to(), notice.device(), Optional.of(registration));
    notice.incoming().respond(notice.ok());
    if (restarted) {
      clients.onAuthorised(binding, true);
    }
  }

  private void renew(Notice notice, Optional<String> clientId) {
    List<Binding> concerned = concerned(notice, clientId);
    Optional<Registration> known =
        registration(notice, concerned.stream().findFirst(), notice.device());
    for (Binding binding : concerned) {
      boolean identified = notice.original().isPresent() && concerned.size() == 1;
      Optional<Registration> next =
          registration(
              notice, Optional.of(binding), identified ? notice.device() : binding.device());
      if (binding.isLive()) {
        next.ifPresent(
            registration ->
                bindings.bind(binding.user, binding.clientId, route(notice, registration)));
        bindings.register(binding, next);
      }
    }
    locations.setOfCore(notice.register().to(), notice.device(), known);
  }

  /**
   * The bindings that a REGISTER is about. Those of all devices under the identity, unless it shows
   * which one it is. One that a PUBLISH made before any REGISTER knows only its asserted identity.
   */
  private List<Binding> concerned(Notice notice, Optional<String> clientId) {
    List<Binding> all =
        bindings.withIdentities(identities(notice, Optional.empty())).stream()
            .filter(binding -> !requireNonNull(binding.route).direct())
            .filter(
                binding ->
                    binding.isKnownAs(notice.registered()) || binding.registration().isEmpty())
            .toList();
    if (clientId.isPresent()) {
      return all.stream().filter(binding -> binding.clientId.equals(clientId.get())).toList();
    }
    List<Binding> same =
        all.stream().filter(binding -> binding.device().isKnownToBe(notice.device())).toList();
    return same.isEmpty()
        ? all.stream().filter(binding -> !binding.device().isKnownNotToBe(notice.device())).toList()
        : same;
  }
}
