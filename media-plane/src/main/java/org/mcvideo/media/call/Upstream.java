package org.mcvideo.media.call;

import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import org.mcvideo.media.control.ControlMessage;
import org.mcvideo.media.control.MessageType;
import org.mcvideo.runtime.Timer;

/**
 * The trunk to a temporary group's controlling function, and with it the choice of arbiter. While
 * that function cannot serve this group, the call arbitrates alone; when it can again, the running
 * transmissions are handed over as at the first merge.
 */
final class Upstream {
  private static final Duration PROBE = Duration.ofSeconds(1);

  private enum State {
    MERGED,
    /** It does not answer. It is probed, and any message from it merges the calls. */
    SILENT,
    /** It has not accepted this group's priority state, so it would not rank our users by that. */
    KEPT_APART
  }

  private final CallMedia call;
  private final Participant trunk;
  private final Consumer<List<Handover>> handOver;
  private final Timer probe;
  private State state = State.SILENT;

  Upstream(CallMedia call, Participant trunk, Consumer<List<Handover>> handOver) {
    this.call = call;
    this.trunk = trunk;
    this.handOver = handOver;
    probe =
        call.loop.timer(
            () -> {
              if (state == State.SILENT) {
                askForState();
              }
            });
  }

  Leg leg() {
    return trunk.leg;
  }

  void merge() {
    state = State.MERGED;
    var control = new UpstreamControl(call, trunk, this::onSilence);
    List<Participant> waiting = call.arbiter.stop();
    call.arbiter = control;
    askForState(); // The notifications may have come before we listened.
    handOver.accept(control.takeOver(waiting));
  }

  /** A Transmission Release is answered with Idle or the notifications (TS 24.581 6.3.5.4.5). */
  private void askForState() {
    trunk.leg.peer().send(ControlMessage.of(MessageType.TRANSMISSION_RELEASE));
    probe.start(PROBE);
  }

  /** RTP of a transmission that we do not know means that its notification was lost. */
  void onUnknownStream() {
    if (state == State.MERGED && !probe.isRunning()) {
      askForState();
    }
  }

  void onMessage(ControlMessage message) {
    if (state == State.SILENT) {
      merge();
    }
    if (call.arbiter instanceof UpstreamControl control) {
      control.onDownstream(message);
    }
  }

  private void onSilence() {
    split(State.SILENT);
    call.listener.onSilentPartner();
    askForState();
  }

  void keepApart(boolean apart) {
    if (apart) {
      split(State.KEPT_APART);
    } else if (state == State.KEPT_APART) {
      state = State.SILENT;
      askForState();
    }
  }

  private void split(State next) {
    if (state == State.MERGED) {
      List<Participant> waiting = call.arbiter.stop();
      var local = new TransmissionControl(call);
      call.arbiter = local;
      local.takeOver(waiting);
    }
    state = next;
  }

  /** The trunk has gone, and the call goes on. */
  void close() {
    split(State.KEPT_APART);
    release();
  }

  void release() {
    probe.stop();
  }
}
