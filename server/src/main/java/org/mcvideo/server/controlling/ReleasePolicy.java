package org.mcvideo.server.controlling;

import java.util.Optional;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Timer;

/** Says when a call ends (TS 24.281 6.3.8.1), and runs TNG3. */
final class ReleasePolicy {
  private enum Initiator {
    /** The server started the call, or another group did. */
    NONE,
    PRESENT,
    LEFT
  }

  private final GroupCall call;
  private final Legs legs;
  private final Timer tng3;
  private Initiator initiator = Initiator.NONE;
  private HostedGroup.Device initiatorsDevice = new HostedGroup.Device("", Optional.empty());

  /** Whether members are being invited back, and the call waits for their answers. */
  private boolean invitingBack;

  ReleasePolicy(Loop loop, GroupCall call, Legs legs) {
    this.call = call;
    this.legs = legs;
    tng3 = loop.timer(() -> call.release("TNG3 expired"));
  }

  void onJoining(CallLeg leg, boolean first) {
    if (!leg.isTrunk()
        && (first || (initiator == Initiator.LEFT && leg.user.equals(initiatorsDevice.user())))) {
      initiator = Initiator.PRESENT;
      initiatorsDevice = leg.device();
    }
  }

  void onLeft(CallLeg leg) {
    if (initiator == Initiator.PRESENT
        && call.policy.endsWithInitiator()
        && leg.is(initiatorsDevice)
        && !call.hasLeg(initiatorsDevice)) {
      initiator = Initiator.LEFT;
    }
  }

  void onInvitingBack() {
    invitingBack = true;
  }

  /** TNG3 pauses during an emergency, and starts afresh after it. */
  void superviseDuration() {
    if (call.priority().level() == Urgency.EMERGENCY) {
      tng3.stop();
    } else if (call.hasStarted() && !tng3.isRunning()) {
      call.group.document.timing().maximumDuration().ifPresent(tng3::start);
    }
  }

  /** Why the call ends now. In a priority call the initiator's leaving counts only afterwards. */
  Optional<String> cause() {
    boolean normal = call.priority().level() == Urgency.NORMAL;
    // A merge that an operator ordered outlasts the outage of a constituent.
    boolean awaitsConstituent = call.origin.isServers() && call.trunks.awaitsConstituent();
    if (legs.areTooFew(call.policy, invitingBack) && !awaitsConstituent) {
      return Optional.of("too few participants");
    }
    if (normal && call.policy.protectsLessThan(call.group.document)) {
      return Optional.of("the group now demands protection");
    }
    return normal && initiator == Initiator.LEFT
        ? Optional.of("the initiator left")
        : Optional.empty();
  }

  boolean endsWhenIdle() {
    return call.hasStarted()
        && call.policy.endsWhenIdle()
        && call.priority().level() != Urgency.EMERGENCY
        && legs.upstream().isEmpty();
  }

  void stop() {
    tng3.stop();
  }
}
