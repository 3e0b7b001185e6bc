package org.mcvideo.client;

import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.UnaryOperator;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.Digest;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.body.PocSettings;

/** A client's registration and service authorisation (TS 24.281 7.2), and their refresh. */
final class Registration {
  private static final Duration LIFETIME = Duration.ofHours(1);

  private enum State {
    UNREGISTERED,
    REGISTERED,
    /** The answer to an earlier REGISTER must not start anything again. */
    LOGGED_OFF
  }

  private final McvideoClient client;
  private final ClientSettings settings;
  private final UnaryOperator<SipRequest> withUpload;
  private final Timer refresh;
  private final String callId = Syntax.randomToken();
  private long sequence;
  private State state = State.UNREGISTERED;

  /** {@code onLapse} runs when a refresh fails. */
  Registration(McvideoClient client, UnaryOperator<SipRequest> withUpload, Runnable onLapse) {
    this.client = client;
    this.withUpload = withUpload;
    settings = client.settings();
    refresh =
        client
            .loop()
            .timer(
                () ->
                    register(LIFETIME.toSeconds(), Optional.empty())
                        .thenAccept(
                            response -> {
                              if (!response.isSuccess()) {
                                forget();
                                onLapse.run();
                              }
                            }));
  }

  boolean isRegistered() {
    return state == State.REGISTERED;
  }

  /** The next REGISTER carries the token again. */
  void forget() {
    state = State.UNREGISTERED;
    refresh.stop();
  }

  /**
   * Registers, then publishes the answer mode. The result is the first refusal, or the last 200.
   */
  CompletableFuture<SipResponse> authorise() {
    state = state == State.LOGGED_OFF ? State.UNREGISTERED : state;
    return register(LIFETIME.toSeconds(), Optional.empty())
        .thenCompose(
            response ->
                response.isSuccess() && isRegistered()
                    ? client.exchange(withUpload.apply(settingsRequest(credentials())))
                    : CompletableFuture.completedFuture(response));
  }

  CompletableFuture<SipResponse> deregister() {
    refresh.stop();
    CompletableFuture<SipResponse> outcome = register(0, Optional.empty());
    state = State.LOGGED_OFF;
    return outcome;
  }

  SipRequest settingsRequest(McvideoInfo info) {
    var own =
        new PocSettings.Document(
            List.of(new PocSettings(settings.clientId(), settings.automaticAnswer())));
    return client
        .request("PUBLISH", settings.participating())
        .plus("Event", "poc-settings")
        .plus("Expires", Syntax.FOREVER)
        .withPart(Bodies.INFO, info)
        .withPart(Bodies.SETTINGS, own);
  }

  private McvideoInfo credentials() {
    return client.info("").with(Param.ACCESS_TOKEN, settings.token());
  }

  private CompletableFuture<SipResponse> register(long expires, Optional<String> challenge) {
    SipUri user =
        SipUri.parse(settings.user())
            .or(() -> SipUri.parse(settings.participating()))
            .orElseThrow();
    String registrar = "sip:" + user.host();
    SipRequest register =
        SipRequest.of("REGISTER", registrar)
            .plus("From", "<" + settings.user() + ">")
            .plus("To", "<" + settings.user() + ">")
            .plus("Call-ID", callId)
            .plus("CSeq", ++sequence + " REGISTER")
            .plus("Contact", client.contact())
            .plus("Expires", expires);
    // A refresh carries no token, which may have expired by then.
    register =
        state != State.UNREGISTERED
            ? register.withPart(Bodies.INFO, client.info(""))
            : withUpload.apply(register.withPart(Bodies.INFO, credentials()));
    if (challenge.isPresent()) {
      register =
          register.plus(
              "Authorization",
              Digest.authorization(
                  challenge.get(),
                  user.user(),
                  settings.password().orElseThrow(),
                  "REGISTER",
                  registrar));
    }
    return client
        .exchange(register)
        .thenCompose(
            response -> {
              if (response.status() == 401
                  && challenge.isEmpty()
                  && settings.password().isPresent()) {
                return register(
                    expires, response.header("WWW-Authenticate").or(() -> Optional.of("")));
              }
              if (response.isSuccess() && state != State.LOGGED_OFF) {
                state = State.REGISTERED;
                refresh.start(
                    Duration.ofSeconds(
                        Math.max(2, response.number("Expires").orElse(expires)) / 2));
              }
              return CompletableFuture.completedFuture(response);
            });
  }
}
