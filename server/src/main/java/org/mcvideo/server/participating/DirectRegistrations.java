package org.mcvideo.server.participating;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.Warning;
import org.mcvideo.server.auth.TokenVerifier;
import org.mcvideo.server.core.Check;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Subject;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.Identity;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;

/** The registrar of clients without an IMS core (RFC 3261 10.3), whose token authorises them. */
final class DirectRegistrations {
  private static final DateTimeFormatter DATE =
      DateTimeFormatter.ofPattern("EEE, dd MMM yyyy HH:mm:ss 'GMT'", Locale.US)
          .withZone(ZoneOffset.UTC);

  private final Context context;
  private final Clients clients;
  private final Bindings bindings;
  private final LocationService locations;
  private final ServiceAuthorisation authorisation;

  DirectRegistrations(
      Clients clients, LocationService locations, ServiceAuthorisation authorisation) {
    context = clients.context();
    bindings = clients.bindings();
    this.clients = clients;
    this.locations = locations;
    this.authorisation = authorisation;
  }

  void onRegister(IncomingRequest incoming, RegisterRequest register) {
    List<String> identities = Identity.forms(register.to());
    authorisation.open(
        incoming,
        () ->
            bindings.onFlow(incoming.flow()).stream()
                .filter(binding -> binding.isKnownAs(identities))
                .toList(),
        proof ->
            authorisation
                .routeOf(incoming, List.of(), identities)
                .map(route -> route.at(register.preferred().map(HeaderValue::uri).orElse("")))
                .ifPresent(route -> onOpened(incoming, register, proof, route)));
  }

  private void onOpened(
      IncomingRequest incoming,
      RegisterRequest register,
      KeyUploads.Proof proof,
      ClientRoute route) {
    McvideoInfo info = Bodies.info(incoming.request());
    Optional<String> clientId = info.get(Param.CLIENT_ID);
    List<Binding> onFlow = proof.senders().stream().filter(Binding::isLive).toList();
    List<Binding> named =
        onFlow.stream().filter(binding -> clientId.equals(Optional.of(binding.clientId))).toList();
    List<Binding> known = named.isEmpty() ? onFlow : named;
    if (info.has(Param.ACCESS_TOKEN)) {
      // A client that leaves needs no token, so one that has expired must not keep it.
      boolean leaves = register.preferred().isEmpty() && !known.isEmpty();
      authorisation.authorise(
          incoming,
          incoming.request(),
          proof,
          clientId,
          leaves
              ? (cause, refusal) -> renew(incoming, register, route, known)
              : authorisation.refusal(incoming),
          (grant, client) -> withToken(incoming, register, proof, route, grant, client));
    } else if (known.isEmpty()) {
      withoutService(incoming, register);
    } else {
      renew(incoming, register, route, known);
    }
  }

  /** Step 7. A client that sends its request anew has raised the CSeq. */
  private boolean isInOrder(
      IncomingRequest incoming, RegisterRequest register, Stream<Registration> known) {
    boolean late =
        !register.isQuery()
            && known.anyMatch(last -> register.isOlderThan(last) || register.repeats(last));
    if (late) {
      incoming.respond(500, "CSeq out of order");
    }
    return !late;
  }

  private void withToken(
      IncomingRequest incoming,
      RegisterRequest register,
      KeyUploads.Proof proof,
      ClientRoute route,
      TokenVerifier.Grant grant,
      String clientId) {
    Optional<Binding> before = bindings.find(grant.mcvideoId(), clientId).filter(Binding::isLive);
    if (!isInOrder(incoming, register, before.flatMap(Binding::registration).stream())) {
      return;
    }
    if (register.preferred().isEmpty()) {
      // The token shows the user, so "*" also removes the devices that have been lost.
      devices(grant.mcvideoId(), route)
          .filter(binding -> register.removesAll() || binding.clientId.equals(clientId))
          .forEach(binding -> update(binding, register, route));
      accept(incoming, register, contacts(grant.mcvideoId(), route));
      return;
    }
    boolean stays =
        before
            .map(binding -> binding.route)
            .filter(old -> old.flow().equals(route.flow()))
            .isPresent();
    Optional<Registration> last = before.flatMap(Binding::registration).filter(known -> stays);
    Optional<Registration> next =
        Registration.after(register, last, context.timeouts().registration(), context.loop().now());
    if (next.isEmpty()) {
      before.ifPresent(bindings::remove);
      accept(incoming, register, contacts(grant.mcvideoId(), route));
      return;
    }
    boolean restarted =
        !before.map(binding -> route.equals(binding.route)).orElse(false)
            || last.filter(known -> next.get().device().hasRestartedSince(known.device()))
                .isPresent();
    Binding binding = bindings.bind(grant.mcvideoId(), clientId, route);
    proof.giveTo(binding);
    binding.authorise(Binding.Basis.REGISTER, grant.expiry());
    bindings.register(binding, next);
    locations.setDirect(route.flow(), register.to(), Optional.empty());
    accept(incoming, register, contacts(binding.user, route));
    if (restarted) {
      clients.onAuthorised(binding, true);
    }
  }

  private void renew(
      IncomingRequest incoming, RegisterRequest register, ClientRoute route, List<Binding> known) {
    Instant now = context.loop().now();
    var tokenLasts =
        new Check<Subject>(
            "7.3.2",
            "the token has expired, so a renewal needs a new one",
            s ->
                register.preferred().isEmpty()
                    || known.stream().allMatch(binding -> binding.tokenExpiry.isAfter(now)),
            Warning.AUTHORISATION_FAILED);
    String user = known.get(0).user;
    if (isInOrder(
            incoming, register, known.stream().flatMap(binding -> binding.registration().stream()))
        && context.admit(Subject.of(incoming, user, ""), List.of(tokenLasts))) {
      known.forEach(binding -> update(binding, register, route));
      locations.setDirect(route.flow(), register.to(), Optional.empty());
      accept(incoming, register, contacts(user, route));
    }
  }

  private void update(Binding binding, RegisterRequest register, ClientRoute route) {
    if (register.isQuery() || !binding.isLive()) {
      return;
    }
    Optional<Registration> next =
        Registration.after(
            register,
            binding.registration(),
            context.timeouts().registration(),
            context.loop().now());
    ClientRoute old = requireNonNull(binding.route);
    next.map(Registration::contacts)
        .filter(
            left ->
                register.preferred().isPresent()
                    || left.stream()
                        .noneMatch(contact -> contact.value().uri().equals(old.contact())))
        .map(
            left ->
                register.preferred().isPresent()
                    ? route.contact()
                    : left.get(left.size() - 1).value().uri())
        .ifPresent(contact -> binding.route = old.at(contact));
    bindings.register(binding, next);
  }

  /**
   * TS 33.180 5.1.3.2.1: the client may authorise by PUBLISH afterwards. Until then its connection
   * is closed when idle, so it is promised no more than that time.
   */
  private void withoutService(IncomingRequest incoming, RegisterRequest register) {
    Optional<Registration> before = locations.direct(incoming.flow(), register.to());
    var own =
        new Check<Subject>(
            "RFC 3261 10.3 step 4",
            "a third party that registers is a listed peer",
            s -> !CoreRegistrations.isThirdParty(incoming.request()),
            Warning.AUTHORISATION_FAILED);
    if (!context.admit(Subject.of(incoming, "", ""), List.of(own))
        || !isInOrder(incoming, register, before.stream())) {
      return;
    }
    Instant now = context.loop().now();
    Duration longest =
        Collections.min(
            List.of(
                context.timeouts().registration(),
                context.config().server().sip().limits().idle()));
    Optional<Registration> next =
        register.isQuery() ? before : Registration.after(register, before, longest, now);
    locations.setDirect(incoming.flow(), register.to(), next);
    accept(incoming, register, next.map(known -> known.contactsAt(now)).orElse(List.of()));
  }

  private Stream<Binding> devices(String user, ClientRoute route) {
    return bindings.of(user).stream()
        .filter(
            binding ->
                requireNonNull(binding.route).direct() && binding.isKnownAs(route.identities()));
  }

  private List<Registration.Contact> contacts(String user, ClientRoute route) {
    return devices(user, route)
        .flatMap(binding -> binding.registration().stream())
        .flatMap(registration -> registration.contactsAt(context.loop().now()).stream())
        .toList();
  }

  /** Step 8. The sender's own contacts go first, as some clients read no further. */
  private void accept(
      IncomingRequest incoming, RegisterRequest register, List<Registration.Contact> contacts) {
    Instant now = context.loop().now();
    Predicate<Registration.Contact> own =
        contact -> register.preferred().filter(contact::is).isPresent();
    SipResponse ok = SipResponse.of(200).plus("Date", DATE.format(now));
    if (!register.isQuery()) {
      ok =
          ok.plus(
              "Expires",
              contacts.stream()
                  .filter(own)
                  .mapToLong(contact -> contact.secondsLeft(now))
                  .max()
                  .orElse(0));
    }
    for (Registration.Contact contact :
        contacts.stream().sorted(Comparator.comparing(own.negate()::test)).toList()) {
      ok = ok.plus("Contact", contact.text(now));
    }
    incoming.respond(ok);
  }
}
