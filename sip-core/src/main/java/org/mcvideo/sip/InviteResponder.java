package org.mcvideo.sip;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.message.Sdp;
import org.mcvideo.sip.message.SipResponse;

/** The responses to one INVITE that need acknowledging: reliable 1xx (RFC 3262) and the 2xx. */
final class InviteResponder {
  private static final Duration T1 = Duration.ofMillis(500);
  private static final Duration T2 = Duration.ofSeconds(4);
  private static final Duration GIVE_UP = T1.multipliedBy(64);

  /** RFC 3261 13.3.1.1: a proxy cancels an INVITE of which it hears nothing for three minutes. */
  private static final Duration RINGING = Duration.ofMinutes(1);

  private final Loop loop;
  private final IncomingRequest invite;
  private final Timer repeat;
  private final Timer giveUp;
  private @Nullable SipResponse unacknowledged;
  private @Nullable SipResponse heldAnswer;
  private @Nullable Timer ringing;
  private @Nullable Timer expiry;
  private Duration interval = T1;
  private long responseSequence = ThreadLocalRandom.current().nextInt(1, 1 << 30);

  InviteResponder(Loop loop, IncomingRequest invite, Runnable onSilence) {
    this.invite = invite;
    this.loop = loop;
    repeat = loop.timer(this::repeat);
    giveUp = loop.timer(onSilence);
  }

  IncomingRequest invite() {
    return invite;
  }

  /** 13.3.1: an INVITE may say how long it is good for. */
  void onExpiry(Runnable action) {
    invite
        .request()
        .header("Expires")
        .filter(seconds -> seconds.matches("[1-9]\\d{0,3}"))
        .ifPresent(
            seconds -> {
              expiry = loop.timer(action);
              expiry.start(Duration.ofSeconds(Long.parseLong(seconds)));
            });
  }

  /** A 1xx is sent reliably if it, or the INVITE, has {@code Require: 100rel}. */
  void send(SipResponse response) {
    Optional.ofNullable(ringing).ifPresent(Timer::stop);
    if (response.isFinal() && expiry != null) {
      expiry.stop();
    }
    if (response.status() >= 300) {
      stop();
      invite.transmit(response);
    } else if (awaitsPrack()) {
      heldAnswer = response.isFinal() ? response : heldAnswer;
    } else if (response.isFinal()) {
      sendUntilAcknowledged(response);
    } else if (response.lists("Require", "100rel") || invite.request().lists("Require", "100rel")) {
      sendUntilAcknowledged(response.set("Require", "100rel").plus("RSeq", ++responseSequence));
    } else {
      invite.transmit(response);
      if (!invite.flow().isHandOff()) {
        ringing = loop.timer(() -> send(response));
        ringing.start(RINGING);
      }
    }
  }

  private void sendUntilAcknowledged(SipResponse response) {
    unacknowledged = response;
    invite.transmit(response);
    if (!invite.flow().isHandOff()) {
      interval = T1;
      repeat.start(interval);
      giveUp.start(GIVE_UP);
    }
  }

  private void repeat() {
    SipResponse response = requireNonNull(unacknowledged);
    invite.transmit(response);
    interval = interval.multipliedBy(2);
    repeat.start(response.isFinal() && interval.compareTo(T2) > 0 ? T2 : interval);
  }

  boolean awaitsPrack() {
    return unacknowledged != null && !unacknowledged.isFinal();
  }

  boolean awaitsAck() {
    return unacknowledged != null && unacknowledged.isFinal();
  }

  /** Whether the offer was in our 2xx, so that the ACK has the answer (13.2.1). */
  boolean awaitsAnswer() {
    return awaitsAck() && !invite.request().body().has(Sdp.TYPE);
  }

  void onPrack(IncomingRequest prack) {
    List<String> expected =
        List.of(
            Long.toString(responseSequence), Long.toString(invite.request().sequence()), "INVITE");
    if (!awaitsPrack()
        || !expected.equals(List.of(prack.request().required("RAck").split("\\s+", -1)))) {
      prack.respond(481);
      return;
    }
    prack.respond(200);
    stopRepeating();
    if (heldAnswer != null) {
      sendUntilAcknowledged(heldAnswer);
    }
  }

  /** Refuses the INVITE, even if its 2xx is waiting behind a 1xx. */
  void abandon(int status) {
    if (invite.isAnswered() && awaitsPrack()) {
      send(SipResponse.of(status));
    } else {
      invite.respond(status);
    }
  }

  void stop() {
    Optional.ofNullable(ringing).ifPresent(Timer::stop);
    Optional.ofNullable(expiry).ifPresent(Timer::stop);
    stopRepeating();
  }

  private void stopRepeating() {
    unacknowledged = null;
    repeat.stop();
    giveUp.stop();
  }

  /** The RSeq of a reliable provisional response, or 0. */
  static long sequenceOf(SipResponse reliable) {
    return reliable
        .header("RSeq")
        .filter(n -> n.matches("\\d{1,10}"))
        .map(Long::parseLong)
        .orElse(0L);
  }

  /** For an offer that comes before our answer to the last (RFC 3261 14.2). */
  static void retryLater(IncomingRequest incoming) {
    incoming.respond(
        SipResponse.of(500).plus("Retry-After", ThreadLocalRandom.current().nextInt(11)));
  }
}
