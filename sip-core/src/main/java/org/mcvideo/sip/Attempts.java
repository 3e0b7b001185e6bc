package org.mcvideo.sip;

import java.time.Duration;
import java.util.Optional;
import java.util.function.Consumer;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.transport.Carrier;
import org.mcvideo.sip.transport.Flow;

/** A request that moves to the next hop when one fails (RFC 3263 4.3). */
final class Attempts implements Carrier.ClientTransaction {
  /**
   * Four sends over UDP. The transaction's own 32 s are too long to wait while another hop is up.
   */
  static final Duration PATIENCE = Duration.ofSeconds(4);

  /** A proxy sends no 100 for a MESSAGE, so silence may be the user's. The hop itself is asked. */
  private static final Duration BEFORE_PROBE = Duration.ofSeconds(1);

  /** The request's dialog. */
  interface Sender {
    Carrier.ClientTransaction send(Hop hop, Consumer<SipResponse> responses);

    void probe(Flow hop, Runnable onAlive);

    /** The 2xx that follows has come through a hop that we had left. */
    void returnTo(Hop hop);

    /** A 2xx after the request's outcome. */
    void onSurplus(SipResponse answer, Flow source);
  }

  private enum State {
    /** Its first hop is being looked up. */
    UNSENT,
    SILENT,
    PROBING,
    /** The hop is alive, and may still refuse with 503. */
    HEARD,
    /** It has been cancelled, or has reached its user. */
    SETTLED,
    ANSWERED
  }

  private final Loop loop;
  private final Sender sender;
  private final Consumer<SipResponse> responses;
  private final Timer silence;
  private State state = State.UNSENT;
  private Hop hop = Hop.UNREACHABLE;
  private Carrier.ClientTransaction attempt = () -> {};
  private int attempts;

  Attempts(Loop loop, Sender sender, Consumer<SipResponse> responses) {
    this.loop = loop;
    this.sender = sender;
    this.responses = responses;
    silence = loop.timer(this::onSilence);
  }

  void start(Hop through) {
    if (state == State.SETTLED) {
      loop.execute(() -> responses.accept(SipResponse.of(487)));
      return;
    }
    int number = ++attempts;
    hop = through;
    state = State.SILENT;
    attempt =
        sender.send(
            through,
            response -> {
              if (number == attempts) {
                onResponse(response);
              } else if (response.isSuccess()) {
                onLateAnswer(response, through);
              }
            });
    if (through.isWatched()) {
      silence.start(BEFORE_PROBE);
    }
  }

  private void onSilence() {
    if (state == State.PROBING) {
      tryNext();
      return;
    }
    int number = attempts;
    state = State.PROBING;
    silence.start(PATIENCE.minus(BEFORE_PROBE));
    sender.probe(
        hop.flow(),
        () -> {
          if (number == attempts && state == State.PROBING) {
            state = State.HEARD;
            silence.stop();
          }
        });
  }

  private void onResponse(SipResponse response) {
    silence.stop();
    if (response.status() == 503 && tryNext()) {
      return;
    }
    if (response.isFinal()) {
      state = State.ANSWERED;
    } else if (state != State.SETTLED) {
      state = response.status() == 100 ? State.HEARD : State.SETTLED;
    }
    responses.accept(response);
  }

  /** A hop that was only slow has delivered the request after all. */
  private void onLateAnswer(SipResponse answer, Hop through) {
    if (state == State.ANSWERED) {
      sender.onSurplus(answer, through.flow());
      return;
    }
    attempts++;
    attempt.cancel();
    sender.returnTo(through);
    onResponse(answer);
  }

  private boolean tryNext() {
    Optional<Hop> next = state == State.SETTLED ? Optional.empty() : hop.onFailure().get();
    if (next.isPresent()) {
      attempt.cancel();
      start(next.get());
    }
    return next.isPresent();
  }

  @Override
  public void cancel() {
    state = state == State.ANSWERED ? state : State.SETTLED;
    silence.stop();
    attempt.cancel();
  }
}
