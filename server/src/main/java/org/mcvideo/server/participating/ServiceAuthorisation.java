package org.mcvideo.server.participating;

import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.Warning;
import org.mcvideo.runtime.Printable;
import org.mcvideo.server.auth.TokenVerifier;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.server.core.Check;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Refusal;
import org.mcvideo.server.core.Subject;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.config.UserProfile;

/** Who may be bound, and over which route (TS 24.281 7.3), whether a PUBLISH or a REGISTER asks. */
final class ServiceAuthorisation {

  private static final Refusal FAILED = Refusal.of(Warning.AUTHORISATION_FAILED);

  private final Context context;
  private final Bindings bindings;
  private final KeyUploads uploads;
  private final Supplier<TokenVerifier> tokens;
  private final Executor workers;

  ServiceAuthorisation(
      Clients clients, KeyUploads uploads, Supplier<TokenVerifier> tokens, Executor workers) {
    context = clients.context();
    bindings = clients.bindings();
    this.uploads = uploads;
    this.tokens = tokens;
    this.workers = workers;
  }

  void open(
      IncomingRequest incoming, Supplier<List<Binding>> senders, Consumer<KeyUploads.Proof> done) {
    uploads.resolve(
        incoming,
        incoming.request().body(),
        senders,
        incoming::open,
        done,
        flaw -> context.refuse(incoming, flaw));
  }

  /**
   * A proxy's connection comes from a port that it does not listen on; its Via has the right one.
   */
  private static String proxyOf(IncomingRequest incoming) {
    HeaderValue via = incoming.request().value("Via").orElseThrow();
    return incoming.flow().transport() == Flow.Transport.UDP
        ? ""
        : "sip:" + via.sentBy().replaceAll("\\s", "");
  }

  private static String contactOf(SipRequest request) {
    return request
        .value("Contact")
        .filter(value -> !value.value().equals("*"))
        .map(HeaderValue::uri)
        .orElse("");
  }

  /**
   * How the sender would be known; or a refusal, if it is a direct client where none is allowed.
   */
  Optional<ClientRoute> routeOf(
      IncomingRequest incoming, List<String> asserted, List<String> claimed) {
    Flow flow = incoming.flow();
    boolean proxied = incoming.request().headers().values("Via").size() > 1;
    boolean ims = context.routing().isIms(flow);
    if (!asserted.isEmpty()) {
      return Optional.of(
          new ClientRoute(
              asserted,
              flow,
              proxied ? proxyOf(incoming) : contactOf(incoming.request()),
              false,
              proxied,
              true));
    }
    ServerSettings.DirectClients policy = context.config().server().directClients();
    boolean safe =
        flow.transport() == Flow.Transport.TLS
            || flow.remote().getAddress().isLoopbackAddress()
            || policy == ServerSettings.DirectClients.ALSO_IN_CLEARTEXT;
    boolean admitted =
        context.admit(
            Subject.of(incoming, "", ""),
            List.of(
                // A proxy's flow is shared, so it cannot stand for one client.
                new Check<>(
                    "7.3",
                    "direct clients accepted",
                    s -> policy != ServerSettings.DirectClients.REFUSED && !proxied,
                    Warning.AUTHORISATION_FAILED),
                new Check<>(
                    "7.3", "direct client on TLS", s -> safe, Warning.AUTHORISATION_FAILED)));
    return admitted
        ? Optional.of(
            new ClientRoute(claimed, flow, contactOf(incoming.request()), true, false, ims))
        : Optional.empty();
  }

  BiConsumer<String, Refusal> refusal(IncomingRequest incoming) {
    return (cause, refusal) ->
        context.refuse(
            Subject.of(incoming, Bindings.claimed(incoming.request()).get(0), ""),
            "7.3.3",
            Printable.of(cause),
            refusal);
  }

  /** Checks the token off the loop, then the user and the number of clients. */
  void authorise(
      IncomingRequest incoming,
      SipRequest carrier,
      KeyUploads.Proof proof,
      Optional<String> clientId,
      BiConsumer<String, Refusal> refuse,
      BiConsumer<TokenVerifier.Grant, String> accept) {
    String token = Bodies.info(carrier).get(Param.ACCESS_TOKEN).orElse("");
    Optional<String> client =
        clientId.or(
            () ->
                carrier
                    .value("Contact")
                    .map(RegisterRequest::instanceOf)
                    .filter(id -> !id.isEmpty()));
    // A user at the limit of clients must be able to remove one.
    boolean adds =
        !incoming.request().is("REGISTER")
            || RegisterRequest.of(incoming.request()).preferred().isPresent();
    Instant now = context.loop().now();
    Executor onLoop = context.agent().resuming(incoming);
    try {
      workers.execute(
          () -> {
            try {
              TokenVerifier.Grant grant = tokens.get().verify(token, now);
              onLoop.execute(() -> admit(grant, adds, proof, client, refuse, accept));
            } catch (TokenVerifier.InvalidTokenException e) {
              onLoop.execute(
                  () ->
                      refuse.accept(
                          token.isEmpty() ? "no access token" : String.valueOf(e.getMessage()),
                          e.isTemporary()
                              ? Refusal.of(500, "the identity server's keys are out of reach")
                              : FAILED));
            } catch (RuntimeException | StackOverflowError e) {
              onLoop.execute(
                  () -> {
                    throw e;
                  });
            }
          });
    } catch (RejectedExecutionException e) {
      refuse.accept("capacity", Refusal.of(500, "too many authorisations at once"));
    }
  }

  private void admit(
      TokenVerifier.Grant issued,
      boolean adds,
      KeyUploads.Proof proof,
      Optional<String> client,
      BiConsumer<String, Refusal> refuse,
      BiConsumer<TokenVerifier.Grant, String> accept) {
    var grant = new TokenVerifier.Grant(context.identity(issued.mcvideoId()), issued.expiry());
    Optional<UserProfile> profile = context.config().user(grant.mcvideoId());
    if (!proof.admits(grant.mcvideoId())) {
      refuse.accept("the token and the CSK are of different users", FAILED);
    } else if (profile.isEmpty() || client.isEmpty()) {
      refuse.accept(
          profile.isEmpty()
              ? "the token's user " + grant.mcvideoId() + " has no enabled profile"
              : "no mcvideo-client-id",
          FAILED);
    } else if (adds
        && bindings.of(grant.mcvideoId()).stream()
                .filter(binding -> !binding.clientId.equals(client.get()))
                .count()
            >= profile
                .get()
                .maxAuthorisations()
                .orElse(context.config().service().maxAuthorisations())) {
      refuse.accept("too many clients of one user", Refusal.of(Warning.TOO_MANY_AUTHORISATIONS));
    } else {
      accept.accept(grant, client.get());
    }
  }
}
