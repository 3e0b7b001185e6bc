package org.mcvideo.client;

import java.time.Duration;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.body.PocSettings;

/**
 * A client's registration and service authorisation (TS 24.281 7.2). Each is refreshed, with the
 * newest token, after half of the lifetime that its 200 stated.
 */
final class Registration {
  private static final Duration LIFETIME = Duration.ofHours(1);
  private static final Duration SHORTEST_REFRESH = Duration.ofSeconds(1);
  private static final Duration LOG_OFF_PATIENCE = Duration.ofSeconds(1);
  private static final Duration LONGEST_RETRY_AFTER = Duration.ofMinutes(5);

  /** How often a request is sent while the answers have Retry-After. */
  private static final int MAX_ATTEMPTS = 4;

  /**
   * A challenge may follow a right answer: the nonce has gone stale, or Kamailio's S-CSCF, which
   * sends a nonce before it stores it, has got the answer in between.
   */
  private static final int MAX_CHALLENGES = 4;

  private enum State {
    UNREGISTERED,
    REGISTERED,
    /** The answer to an earlier REGISTER must not start anything again. */
    LOGGED_OFF
  }

  private final McvideoClient client;
  private final ClientSettings settings;
  private final Addressing addressing;
  private final Credentials credentials;
  private final UnaryOperator<SipRequest> withUpload;
  private final Runnable onLapse;
  private final Timer refresh;
  private final IdentityHashMap<CompletableFuture<Void>, Timer> pauses = new IdentityHashMap<>();
  private final String callId = Syntax.randomToken();
  private long sequence;
  private State state = State.UNREGISTERED;

  /** What a REGISTER asks for; a 423 raises it. */
  private Duration wanted = LIFETIME;

  private Optional<String> entityTag = Optional.empty();

  /** Counts the fresh starts, so that a refresh from before one of them is dropped. */
  private int round;

  // Times on the loop's monotonic clock.
  private long registerDue;
  private long publishDue;
  private long retryAt;

  /** {@code onLapse} runs when a refresh fails. */
  Registration(McvideoClient client, UnaryOperator<SipRequest> withUpload, Runnable onLapse) {
    this.client = client;
    this.withUpload = withUpload;
    this.onLapse = onLapse;
    settings = client.settings();
    addressing = new Addressing(settings);
    credentials = new Credentials(settings, client.loop());
    refresh = client.loop().timer(this::refresh);
    retryAt = client.loop().nanos();
  }

  Addressing addressing() {
    return addressing;
  }

  boolean isRegistered() {
    return state == State.REGISTERED;
  }

  /** The next REGISTER is a first one, which uploads the key again. */
  void forget() {
    state = state == State.LOGGED_OFF ? state : State.UNREGISTERED;
    round++;
    refresh.stop();
  }

  /** Nothing more is sent. */
  void stop() {
    forget();
    state = State.LOGGED_OFF;
    Map<CompletableFuture<Void>, Timer> waiting = Map.copyOf(pauses);
    pauses.clear();
    waiting.values().forEach(Timer::stop);
    waiting.keySet().forEach(pause -> pause.cancel(false));
  }

  /**
   * Registers, then publishes the answer mode. The result is the first refusal, or the last 200.
   */
  CompletableFuture<SipResponse> authorise() {
    state = state == State.LOGGED_OFF ? State.UNREGISTERED : state;
    round++;
    refresh.stop();
    publishDue = dueAfter(LIFETIME);
    return attempt(this::register, MAX_ATTEMPTS)
        .thenCompose(
            response ->
                response.isSuccess() && isRegistered()
                    ? attempt(this::publishAnew, MAX_ATTEMPTS)
                    : CompletableFuture.completedFuture(response))
        .whenComplete((response, failure) -> scheduleRefresh());
  }

  CompletableFuture<SipResponse> deregister() {
    SipRequest request =
        isRegistered()
            ? registerRequest(Duration.ZERO, client.info(""))
            : withUpload.apply(registerRequest(Duration.ZERO, withToken()));
    Optional<String> publication =
        entityTag.filter(tag -> isRegistered() && settings.ims().isPresent());
    stop();
    return publication.isPresent()
        ? unpublish(publication.get()).thenCompose(done -> sendRegister(request))
        : sendRegister(request);
  }

  /** A core need not tell the server of a de-registration, so the client logs off there first. */
  private CompletableFuture<Void> unpublish(String tag) {
    var silence = new CompletableFuture<SipResponse>();
    Timer patience = client.loop().timer(() -> silence.complete(SipResponse.of(408)));
    patience.start(LOG_OFF_PATIENCE);
    return client
        .exchange(
            settingsRequest(client.info(settings.user()))
                .set("Expires", 0)
                .plus("SIP-If-Match", tag))
        .acceptEither(silence, response -> patience.stop());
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

  /** Takes note of the answer to any {@link #settingsRequest}, as each 200 has a new tag. */
  SipResponse onPublished(SipResponse response) {
    if (response.isSuccess()) {
      entityTag = response.header("SIP-ETag");
      publishDue = dueAfter(Lifetimes.of(response, "Expires").orElse(LIFETIME));
    }
    return response;
  }

  private void refresh() {
    int own = round;
    // A REGISTER that is nearly due goes along, which saves a token.
    renew(own, registerDue - client.loop().nanos() <= SHORTEST_REFRESH.toNanos())
        .thenCompose(
            response ->
                // Another token may do, or none: the binding of an IMS registration outlives it.
                response.status() == 403 && own == round
                    ? renew(own, true)
                    : CompletableFuture.completedFuture(response))
        .whenComplete(
            (response, failure) -> {
              if (own != round) {
                return;
              }
              if (failure == null && response.isSuccess()) {
                scheduleRefresh();
              } else {
                forget();
                onLapse.run();
              }
            });
  }

  /** A PUBLISH follows each REGISTER, since its 412 shows that the server has lost our state. */
  private CompletableFuture<SipResponse> renew(int own, boolean withRegister) {
    if (!withRegister) {
      return attempt(inRound(own, this::publishAgain), MAX_ATTEMPTS);
    }
    return attempt(inRound(own, this::register), MAX_ATTEMPTS)
        .thenCompose(
            response ->
                response.isSuccess()
                    ? renew(own, false)
                    : CompletableFuture.completedFuture(response));
  }

  private Supplier<CompletableFuture<SipResponse>> inRound(
      int own, Supplier<CompletableFuture<SipResponse>> send) {
    return () -> own == round ? send.get() : notSent();
  }

  private static CompletableFuture<SipResponse> notSent() {
    return CompletableFuture.completedFuture(SipResponse.of(487));
  }

  private void scheduleRefresh() {
    if (isRegistered()) {
      long now = client.loop().nanos();
      refresh.start(Duration.ofNanos(Math.max(0, Math.min(registerDue - now, publishDue - now))));
    }
  }

  private long dueAfter(Duration lifetime) {
    Duration half = Collections.min(List.of(lifetime, Duration.ofDays(365))).dividedBy(2);
    return client.loop().nanos() + Collections.max(List.of(half, SHORTEST_REFRESH)).toNanos();
  }

  /** Sends with the newest token, not before the last Retry-After, and again after a new one. */
  private CompletableFuture<SipResponse> attempt(
      Supplier<CompletableFuture<SipResponse>> send, int attemptsLeft) {
    return awaitRetryAfter()
        .thenCompose(waited -> credentials.update())
        .thenCompose(
            updated -> {
              String token = credentials.token();
              return (state == State.LOGGED_OFF ? notSent() : send.get())
                  .thenCompose(response -> onAnswer(response, token, send, attemptsLeft - 1));
            });
  }

  private CompletableFuture<SipResponse> onAnswer(
      SipResponse response,
      String token,
      Supplier<CompletableFuture<SipResponse>> send,
      int attemptsLeft) {
    if (response.status() == 403) {
      credentials.onRefused(token);
    }
    Optional<Duration> pause =
        Lifetimes.of(response, "Retry-After").filter(time -> !response.isSuccess());
    pause.ifPresent(
        time ->
            retryAt =
                client.loop().nanos()
                    + Collections.min(List.of(time, LONGEST_RETRY_AFTER)).toNanos());
    return pause.isPresent() && attemptsLeft > 0 && state != State.LOGGED_OFF
        ? attempt(send, attemptsLeft)
        : CompletableFuture.completedFuture(response);
  }

  private CompletableFuture<Void> awaitRetryAfter() {
    long left = retryAt - client.loop().nanos();
    if (left <= 0) {
      return CompletableFuture.completedFuture(null);
    }
    var pause = new CompletableFuture<Void>();
    Timer timer =
        client
            .loop()
            .timer(
                () -> {
                  pauses.remove(pause);
                  pause.complete(null);
                });
    pauses.put(pause, timer);
    timer.start(Duration.ofNanos(left));
    return pause;
  }

  private McvideoInfo withToken() {
    return client.info("").with(Param.ACCESS_TOKEN, credentials.token());
  }

  private CompletableFuture<SipResponse> publishAnew() {
    return client
        .exchange(withUpload.apply(settingsRequest(withToken())))
        .thenApply(this::onPublished);
  }

  /** With the entity tag, the server does not take this for a client that has restarted. */
  private CompletableFuture<SipResponse> publishAgain() {
    Optional<String> tag = entityTag;
    SipRequest publish =
        settingsRequest(credentials.isRefused() ? client.info(settings.user()) : withToken());
    return client
        .exchange(tag.map(value -> publish.plus("SIP-If-Match", value)).orElse(publish))
        .thenCompose(
            response ->
                // A key upload has crossed this refresh.
                response.status() == 412 && !tag.equals(entityTag) && isRegistered()
                    ? publishAgain()
                    : CompletableFuture.completedFuture(onPublished(response)));
  }

  private CompletableFuture<SipResponse> register() {
    return registerOnce()
        .thenCompose(
            response -> {
              Duration least = Lifetimes.of(response, "Min-Expires").orElse(Duration.ZERO);
              if (response.status() != 423
                  || least.compareTo(wanted) <= 0
                  || state == State.LOGGED_OFF) {
                return CompletableFuture.completedFuture(response);
              }
              wanted = least;
              return registerOnce();
            });
  }

  private CompletableFuture<SipResponse> registerOnce() {
    int own = round;
    SipRequest request =
        isRegistered()
            ? registerRequest(wanted, credentials.isRefused() ? client.info("") : withToken())
            : withUpload.apply(registerRequest(wanted, withToken()));
    return sendRegister(request)
        .thenApply(
            response -> {
              if (response.isSuccess() && own == round) {
                state = State.REGISTERED;
                addressing.onRegistered(response);
                registerDue =
                    dueAfter(Lifetimes.ofContact(response, client.contact()).orElse(wanted));
              }
              return response;
            });
  }

  private SipRequest registerRequest(Duration expires, McvideoInfo info) {
    return addressing
        .register(client.contact())
        .plus("Call-ID", callId)
        .plus("Expires", expires.toSeconds())
        .withPart(Bodies.INFO, info);
  }

  private CompletableFuture<SipResponse> sendRegister(SipRequest register) {
    return client
        .exchange(addressing.withPrivateIdentity(numbered(register)))
        .thenCompose(response -> answerChallenge(register, response, MAX_CHALLENGES));
  }

  private CompletableFuture<SipResponse> answerChallenge(
      SipRequest register, SipResponse response, int left) {
    boolean overtaken = state == State.LOGGED_OFF && !register.required("Expires").equals("0");
    if (response.status() != 401 || settings.password().isEmpty() || overtaken || left == 0) {
      return CompletableFuture.completedFuture(response);
    }
    return client
        .exchange(addressing.withDigest(numbered(register), response, settings.password().get()))
        .thenCompose(next -> answerChallenge(register, next, left - 1));
  }

  private SipRequest numbered(SipRequest register) {
    return register.plus("CSeq", ++sequence + " REGISTER");
  }
}
