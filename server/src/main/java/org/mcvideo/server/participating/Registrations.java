package org.mcvideo.server.participating;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.runtime.Printable;
import org.mcvideo.server.auth.TokenVerifier;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Refusal;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.BodyType;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.RawMessage;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Service authorisation by a third-party or a direct REGISTER (TS 24.281 7.3.2). */
final class Registrations {
  private static final Logger LOG = LoggerFactory.getLogger(Registrations.class);
  private static final BodyType<RawMessage> SIP_MESSAGE =
      new BodyType<>(
          RawMessage.class, List.of("message/sip"), RawMessage::new, raw -> raw.message().encode());

  private final Context context;
  private final Bindings bindings;
  private final KeyUploads uploads;
  private final Clients clients;
  private final ServiceAuthorisation authorisation;

  Registrations(Clients clients, KeyUploads uploads, ServiceAuthorisation authorisation) {
    context = clients.context();
    bindings = clients.bindings();
    this.clients = clients;
    this.uploads = uploads;
    this.authorisation = authorisation;
  }

  void onRegister(IncomingRequest incoming) {
    SipRequest request = incoming.request();
    String identity = SipUri.identity(HeaderValue.parse(request.required("To")).uri());
    Optional<HeaderValue> contact =
        request.value("Contact").filter(value -> !value.value().equals("*"));
    long expires =
        contact
            .flatMap(value -> value.parameter("expires"))
            .map(text -> Syntax.number(text, "expires"))
            .or(() -> request.number("Expires"))
            .orElse(ServiceAuthorisation.DEFAULT_EXPIRES);
    SipResponse ok = SipResponse.of(200).plus("Expires", expires);
    SipResponse answer =
        contact
            .filter(value -> expires > 0)
            .map(value -> ok.plus("Contact", "<" + value.uri() + ">;expires=" + expires))
            .orElse(ok);
    boolean thirdParty =
        context.routing().isIms(incoming.flow())
            && (request.body().has(SIP_MESSAGE)
                || !identity.equals(
                    SipUri.identity(HeaderValue.parse(request.required("From")).uri())));
    if (thirdParty) {
      onThirdParty(incoming, identity, expires, answer);
    } else {
      authorisation.open(
          incoming,
          () ->
              bindings.onFlow(incoming.flow()).stream()
                  .filter(binding -> requireNonNull(binding.route).identities().contains(identity))
                  .toList(),
          proof -> onDirect(incoming, identity, proof, expires, answer));
    }
  }

  /** The S-CSCF gets 200 whatever the token, since the registration is for other services too. */
  private void onThirdParty(
      IncomingRequest incoming, String identity, long expires, SipResponse ok) {
    List<SipMessage<?>> nested =
        incoming.request().body().only(SIP_MESSAGE).parts().stream()
            .<SipMessage<?>>map(part -> new RawMessage(part.content()).message())
            .toList();
    Optional<SipRequest> original =
        nested.stream()
            .filter(SipRequest.class::isInstance)
            .map(SipRequest.class::cast)
            .findFirst();
    Body body = original.map(SipRequest::body).orElse(Body.EMPTY);
    Consumer<Optional<String>> renewal =
        clientId -> {
          bindings.withIdentity(identity).stream()
              .filter(binding -> clientId.orElse(binding.clientId).equals(binding.clientId))
              .forEach(binding -> renew(binding, expires));
          incoming.respond(ok);
        };
    uploads.resolve(
        incoming,
        body,
        () -> bindings.withIdentity(identity),
        keys -> keys.open(body),
        proof -> {
          Optional<SipRequest> opened =
              original.map(register -> register.withBody(proof.bodies().open(body)));
          McvideoInfo info = opened.map(Bodies::info).orElse(McvideoInfo.EMPTY);
          if (expires == 0 || !info.has(Param.ACCESS_TOKEN)) {
            renewal.accept(info.get(Param.CLIENT_ID));
          } else {
            bindThirdParty(
                incoming,
                opened.orElseThrow(),
                proof,
                routeOf(incoming, identity, nested),
                expires,
                ok);
          }
        },
        flaw -> {
          noBinding(
              identity,
              flaw.detail(),
              Refusal.of(flaw.status(), String.valueOf(flaw.getMessage())));
          // Which device is leaving is not known, and another may be in a call.
          if (expires == 0) {
            incoming.respond(ok);
          } else {
            renewal.accept(Optional.empty());
          }
        });
  }

  private static ClientRoute routeOf(
      IncomingRequest incoming, String identity, List<SipMessage<?>> nested) {
    List<String> identities =
        Stream.concat(
                Stream.of(identity),
                nested.stream()
                    .filter(SipResponse.class::isInstance)
                    .flatMap(response -> response.headers().values("P-Associated-URI").stream())
                    .map(value -> SipUri.identity(HeaderValue.parse(value).uri())))
            .distinct()
            .toList();
    return new ClientRoute(
        identities,
        incoming.flow(),
        ServiceAuthorisation.contactOf(incoming.request()),
        false,
        true,
        true);
  }

  private void bindThirdParty(
      IncomingRequest incoming,
      SipRequest original,
      KeyUploads.Proof proof,
      ClientRoute route,
      long expires,
      SipResponse ok) {
    authorisation.authorise(
        incoming,
        original,
        proof,
        Bodies.info(original).get(Param.CLIENT_ID),
        (cause, warning) -> {
          noBinding(route.identities().get(0), cause, Refusal.of(warning));
          incoming.respond(ok);
        },
        (grant, client) -> register(incoming, original, grant, proof, client, route, expires, ok));
  }

  private void noBinding(String identity, String cause, Refusal refusal) {
    LOG.info("no binding for {}: {}", Printable.of(identity), Printable.of(cause));
    context.count(refusal);
  }

  private void onDirect(
      IncomingRequest incoming,
      String identity,
      KeyUploads.Proof proof,
      long expires,
      SipResponse ok) {
    McvideoInfo info = Bodies.info(incoming.request());
    authorisation
        .routeOf(incoming, List.of(), identity)
        .ifPresent(
            route -> {
              List<Binding> known = proof.senders();
              if (info.has(Param.ACCESS_TOKEN) || (known.isEmpty() && expires > 0)) {
                authorisation.authorise(
                    incoming,
                    incoming.request(),
                    proof,
                    info.get(Param.CLIENT_ID),
                    authorisation.refusal(incoming),
                    (grant, client) ->
                        register(
                            incoming,
                            incoming.request(),
                            grant,
                            proof,
                            client,
                            route,
                            expires,
                            ok));
              } else {
                known.stream()
                    .filter(binding -> incoming.request().header("Contact").isPresent())
                    .forEach(binding -> renew(binding, expires));
                incoming.respond(ok);
              }
            });
  }

  private void register(
      IncomingRequest incoming,
      SipRequest original,
      TokenVerifier.Grant grant,
      KeyUploads.Proof proof,
      String clientId,
      ClientRoute route,
      long expires,
      SipResponse ok) {
    String registrationId = original.header("Call-ID").orElse("");
    boolean restarted =
        bindings
            .find(grant.mcvideoId(), clientId)
            .filter(
                binding ->
                    route.equals(binding.route)
                        && (binding.registrationId.isEmpty()
                            || binding.registrationId.equals(registrationId)))
            .isEmpty();
    Binding binding = bindings.bind(grant.mcvideoId(), clientId, route);
    proof.giveTo(binding);
    binding.registrationId = registrationId;
    binding.tokenExpiry = grant.expiry();
    renew(binding, expires);
    incoming.respond(ok);
    if (restarted && expires > 0) {
      clients.onAuthorised(binding, true);
    }
  }

  private void renew(Binding binding, long expires) {
    binding.registered = true;
    if (expires == 0) {
      bindings.remove(binding);
    } else {
      binding.expireAfter(Duration.ofSeconds(expires), context.loop().now());
      bindings.save(binding);
    }
  }
}
