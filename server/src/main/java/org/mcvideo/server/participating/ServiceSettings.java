package org.mcvideo.server.participating;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.Warning;
import org.mcvideo.server.auth.TokenVerifier;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Refusal;
import org.mcvideo.server.core.Subject;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.body.PocSettings;

/**
 * The PUBLISH of service settings, which may also authorise its sender (TS 24.281 7.3.3 to 7.3.6).
 */
final class ServiceSettings {
  private final Context context;
  private final Bindings bindings;
  private final Clients clients;
  private final LocationService locations;
  private final ServiceAuthorisation authorisation;
  private final UserSubscriptions watchers;

  ServiceSettings(Clients clients, LocationService locations, ServiceAuthorisation authorisation) {
    this.locations = locations;
    context = clients.context();
    bindings = clients.bindings();
    this.clients = clients;
    this.authorisation = authorisation;
    watchers =
        new UserSubscriptions(
            context,
            user ->
                Body.EMPTY.with(
                    Bodies.SETTINGS,
                    new PocSettings.Document(
                        bindings.of(user).stream()
                            .flatMap(
                                binding ->
                                    binding
                                        .automaticAnswer
                                        .map(
                                            automatic ->
                                                new PocSettings(binding.clientId, automatic))
                                        .stream())
                            .toList())));
    bindings.onSettingsLapsed = watchers::changed;
  }

  UserSubscriptions watchers() {
    return watchers;
  }

  void onPublish(IncomingRequest incoming) {
    authorisation.open(
        incoming, () -> bindings.candidates(incoming), proof -> onPublish(incoming, proof));
  }

  private void onPublish(IncomingRequest incoming, KeyUploads.Proof proof) {
    SipRequest request = incoming.request();
    McvideoInfo info = context.info(request);
    long expires = request.number("Expires").orElse(RegisterRequest.DEFAULT_EXPIRES);
    List<PocSettings> settings =
        request.body().get(Bodies.SETTINGS).map(PocSettings.Document::entities).orElse(List.of());
    Optional<String> clientId =
        info.get(Param.CLIENT_ID)
            .or(
                () ->
                    settings.stream()
                        .map(PocSettings::clientId)
                        .filter(id -> !id.isEmpty())
                        .findFirst());
    Optional<Binding> known = bindings.senderOf(incoming, clientId);
    if (!info.has(Param.ACCESS_TOKEN) || (expires == 0 && known.isPresent())) {
      Optional<Binding> own =
          known.filter(
              binding ->
                  binding.mayBe(info.get(Param.CLIENT_ID))
                      && Bodies.identity(info, Param.REQUEST_URI)
                          .orElse(binding.user)
                          .equals(binding.user)
                      && proof.admits(binding.user));
      if (own.isEmpty() && request.header("SIP-If-Match").isPresent()) {
        incoming.respond(412);
      } else if (own.isEmpty()) {
        context.refuse(
            Subject.of(incoming, "", ""), "7.3.4", "binding", Refusal.of(Warning.USER_UNKNOWN));
      } else if (expires > 0
          && own.get().basis == Binding.Basis.PUBLISH
          && !own.get().tokenExpiry.isAfter(context.loop().now())) {
        authorisation
            .refusal(incoming)
            .accept(
                "the token has expired, so a renewal needs a new one",
                Refusal.of(Warning.AUTHORISATION_FAILED));
      } else if (own.get().matchesEntityTag(incoming)) {
        if (proof.uploadedAt().isPresent()) {
          proof.giveTo(own.get());
        }
        publish(incoming, own.get(), settings, expires, false);
      }
      return;
    }
    authorisation
        .routeOf(incoming, bindings.asserted(incoming), Bindings.claimed(request))
        .ifPresent(
            route ->
                authorisation.authorise(
                    incoming,
                    request,
                    proof,
                    clientId,
                    authorisation.refusal(incoming),
                    (grant, client) -> {
                      Optional<Binding> before = bindings.find(grant.mcvideoId(), client);
                      if (request.header("SIP-If-Match").isPresent()
                          && !before
                              .map(binding -> binding.matchesEntityTag(incoming))
                              .orElse(false)) {
                        incoming.respond(412);
                        return;
                      }
                      boolean moved =
                          route.direct()
                              && before
                                  .filter(
                                      old -> !staysUnder(old, route) && !route.equals(old.route))
                                  .isPresent();
                      Binding binding = bind(grant, client, route, request);
                      proof.giveTo(binding);
                      publish(incoming, binding, settings, expires, moved);
                    }));
  }

  /** Whether a PUBLISH comes from where a binding's registration says that the client is. */
  private static boolean staysUnder(Binding binding, ClientRoute route) {
    ClientRoute registered = binding.route;
    return registered != null
        && binding.registration().isPresent()
        && ((!route.direct() && !registered.direct() && binding.isKnownAs(route.identities()))
            || ((route.direct() || registered.direct()) && registered.flow().equals(route.flow())));
  }

  /** What the sender may have registered as. */
  private static List<String> instances(SipRequest publish, String clientId) {
    return List.of(Registration.Device.of(publish).instance(), clientId);
  }

  /** A registration says how the client is reached; a PUBLISH under it leaves that alone. */
  private Binding bind(
      TokenVerifier.Grant grant, String client, ClientRoute route, SipRequest publish) {
    Binding stays =
        bindings.find(grant.mcvideoId(), client).filter(old -> staysUnder(old, route)).orElse(null);
    if (stays != null) {
      bindings
          .bind(stays.user, client, requireNonNull(stays.route))
          .authorise(stays.basis, grant.expiry());
      return stays;
    }
    Optional<Registration> under = locations.under(route, instances(publish, client));
    Binding binding =
        bindings.bind(
            grant.mcvideoId(),
            client,
            under
                .map(
                    known ->
                        route.knownAs(
                            Stream.of(known.identities(), route.identities())
                                .flatMap(List::stream)
                                .distinct()
                                .toList()))
                .orElse(route));
    binding.authorise(Binding.Basis.PUBLISH, grant.expiry());
    binding.setRegistration(under);
    return binding;
  }

  private void publish(
      IncomingRequest incoming,
      Binding binding,
      List<PocSettings> settings,
      long expires,
      boolean moved) {
    incoming.answerUnder(binding.keys);
    if (expires == 0) {
      bindings.remove(binding);
      incoming.respond(binding.published(incoming.request(), 0));
      return;
    }
    if (binding.registration().isEmpty()) {
      binding.setRegistration(
          locations.under(
              requireNonNull(binding.route), instances(incoming.request(), binding.clientId)));
    }
    SipResponse ok =
        binding.published(incoming.request(), binding.publishFor(expires, context.loop().now()));
    settings.stream()
        .filter(entity -> settings.size() == 1 || entity.clientId().equals(binding.clientId))
        .forEach(entity -> binding.automaticAnswer = Optional.of(entity.automaticAnswer()));
    bindings.save(binding);
    incoming.respond(
        bindings.of(binding.user).size() > 1
            ? ok.withPart(Bodies.INFO, McvideoInfo.EMPTY.with(Param.MULTIPLE_DEVICES_IND, true))
            : ok);
    watchers.changed(binding.user);
    if (incoming.request().header("SIP-If-Match").isEmpty()) {
      if (moved) {
        watchers.confirm(binding);
      }
      clients.onAuthorised(binding, moved);
    }
  }
}
