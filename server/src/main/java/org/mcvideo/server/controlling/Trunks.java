package org.mcvideo.server.controlling;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.mcvideo.runtime.Timer;
import org.mcvideo.server.core.Context;
import org.mcvideo.sip.message.SipResponse;

/**
 * Keeps a call connected to the other groups of its regrouping, through their outages and restarts.
 */
final class Trunks {
  private final Context context;
  private final GroupCall call;
  private final Timer reconnect;

  /** Groups that could not be reached, as opposed to those that refused or left. */
  private final Set<String> lost = new LinkedHashSet<>();

  Trunks(Context context, GroupCall call) {
    this.context = context;
    this.call = call;
    reconnect =
        context
            .loop()
            .timer(
                () -> {
                  List.copyOf(lost).forEach(this::invite);
                  call.releaseIfDue();
                });
  }

  Optional<CallLeg> to(String group) {
    return call.legsOf(new HostedGroup.Device(group, Optional.empty()))
        .filter(CallLeg::isTrunk)
        .findFirst();
  }

  /** Calls the temporary group and each constituent that has no trunk. */
  void connect() {
    connectUpstream();
    call.group.document.regrouping().constituents().forEach(this::invite);
  }

  void connectUpstream() {
    call.group.document.regrouping().temporaryGroup().ifPresent(this::invite);
  }

  private void invite(String other) {
    lost.remove(other);
    if (to(other).isPresent()) {
      return;
    }
    if (call.group.partners.isConstituent(other)) {
      call.invitations.constituent(other);
    } else if (call.temporaryGroup().isEmpty()
        && call.group.document.regrouping().temporaryGroup().equals(Optional.of(other))) {
      call.invitations.temporaryGroup(other);
    }
  }

  /** A temporary group calls again at once. A constituent waits, so that the two do not cross. */
  void onLost(CallLeg trunk) {
    if (trunk.role == CallLeg.Role.CONSTITUENT_GROUP) {
      invite(trunk.user);
    } else {
      retryLater(trunk.user);
    }
  }

  void onRefused(CallLeg trunk, SipResponse refusal) {
    if (refusal.status() == 408 || refusal.status() == 491 || refusal.status() / 100 == 5) {
      retryLater(trunk.user);
    }
  }

  private void retryLater(String other) {
    lost.add(other);
    if (!reconnect.isRunning()) {
      reconnect.start(context.timeouts().reconnect());
    }
  }

  boolean awaitsConstituent() {
    return lost.stream().anyMatch(call.group.partners::isConstituent);
  }

  void stop() {
    reconnect.stop();
  }
}
