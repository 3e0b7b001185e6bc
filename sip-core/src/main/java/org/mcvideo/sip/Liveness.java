package org.mcvideo.sip;

import java.time.Duration;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;

/**
 * Finds a dialog whose peer has gone, long before the session timer would. A peer that has sent
 * neither SIP nor media is asked by OPTIONS in the dialog (RFC 3261 11 and 12.2.1.2).
 */
final class Liveness {
  private static final Duration LOOK_AGAIN = Duration.ofMillis(500);

  private enum State {
    IDLE,
    /** A probe is due, but a request or a 2xx is still being retransmitted, and serves as one. */
    PROBE_DUE,
    PROBING,
    STOPPED
  }

  private final Loop loop;
  private final Dialog dialog;
  private final Consumer<Loss> onLost;
  private final Timer timer;
  private final BooleanSupplier awaitsAck;
  private final Duration idle;
  private final Duration patience;
  private final LongSupplier lastMedia;
  private State state = State.IDLE;
  private long probedAt;
  private long heardBefore;
  private long deadline;

  Liveness(
      Loop loop,
      Dialog dialog,
      Duration idle,
      Duration patience,
      LongSupplier lastMedia,
      BooleanSupplier awaitsAck,
      Consumer<Loss> onLost) {
    this.awaitsAck = awaitsAck;
    this.loop = loop;
    this.dialog = dialog;
    this.idle = idle;
    this.patience = patience;
    this.lastMedia = lastMedia;
    this.onLost = onLost;
    timer = loop.timer(this::onTimer);
    timer.start(idle);
  }

  private long lastHeard() {
    return Math.max(dialog.lastHeard(), lastMedia.getAsLong());
  }

  boolean isProbing() {
    return (state == State.PROBE_DUE || state == State.PROBING)
        && dialog.heard() == heardBefore
        && lastMedia.getAsLong() <= probedAt;
  }

  /**
   * Asks now. A probe that is under way keeps its deadline if that is the earlier. The loss is
   * never reported from here, since the caller may be going through a list of sessions.
   */
  void probe(Duration limit) {
    if (state == State.STOPPED) {
      return;
    }
    long wanted = loop.nanos() + limit.toNanos();
    deadline = isProbing() ? Math.min(deadline, wanted) : wanted;
    probedAt = loop.nanos();
    heardBefore = dialog.heard();
    state = State.PROBE_DUE;
    if (probedAt < deadline) {
      onTimer();
    } else {
      timer.start(Duration.ZERO);
    }
  }

  private void onTimer() {
    long now = loop.nanos();
    if (!isProbing()) {
      state = State.IDLE;
      long left = lastHeard() + idle.toNanos() - now;
      if (left > 0) {
        timer.start(Duration.ofNanos(left));
      } else {
        probe(patience);
      }
    } else if (now >= deadline) {
      onLost.accept(Loss.SILENT);
    } else if (state == State.PROBE_DUE && (dialog.awaitsResponse() || awaitsAck.getAsBoolean())) {
      timer.start(LOOK_AGAIN);
    } else {
      timer.start(Duration.ofNanos(deadline - now));
      if (state == State.PROBE_DUE) {
        state = State.PROBING;
        dialog.send(SipRequest.inDialog("OPTIONS"), this::onResponse);
      }
    }
  }

  private void onResponse(SipResponse response) {
    if (state != State.STOPPED && response.status() == 481) {
      onLost.accept(Loss.RESTARTED);
    }
  }

  void stop() {
    state = State.STOPPED;
    timer.stop();
  }
}
