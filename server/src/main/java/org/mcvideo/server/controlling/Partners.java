package org.mcvideo.server.controlling;

import java.util.LinkedHashSet;
import java.util.Optional;
import java.util.Set;

/**
 * The other groups of a regrouping, as one group tells them of its changes: its constituents, or
 * its temporary group. A change goes over the trunk if there is one, and otherwise by MESSAGE.
 */
final class Partners {
  private final HostedGroup group;

  /** Groups that may still hold something of ours, and so hear of cancellations. */
  private String lastTemporaryGroup = "";

  private String lastAlertSource = "";

  Partners(HostedGroup group) {
    this.group = group;
  }

  void onSplit(String temporaryGroup) {
    lastTemporaryGroup = hasOwnState() ? temporaryGroup : "";
  }

  private boolean hasOwnState() {
    return !group.priority.standing(Source::isMember).isEmpty();
  }

  void onAlertCancelled(Source source) {
    lastAlertSource = source.onLoan() ? "" : source.group();
  }

  boolean isConstituent(String id) {
    return group.document.regrouping().constituents().contains(id);
  }

  /** Whether another group is in a regrouping with this one, or still holds something of ours. */
  boolean isRelated(String other) {
    return isConstituent(other)
        || other.equals(lastTemporaryGroup)
        || group.document.regrouping().temporaryGroup().equals(Optional.of(other))
        || Optional.ofNullable(group.call)
            .flatMap(GroupCall::temporaryGroup)
            .equals(Optional.of(other));
  }

  /** What came from a temporary group goes up to no other, so nothing can circle. */
  void tell(Change change, Source source) {
    Set<String> others = new LinkedHashSet<>(group.document.regrouping().constituents());
    if (source.isMember() || isConstituent(source.group())) {
      group.document.regrouping().temporaryGroup().ifPresent(others::add);
      Optional.ofNullable(group.call).flatMap(GroupCall::temporaryGroup).ifPresent(others::add);
      if (change.cancels() || change.cancelsAlert()) {
        others.add(lastTemporaryGroup);
        others.add(change.cancelsAlert() ? lastAlertSource : "");
      }
    }
    lastTemporaryGroup = lastTemporaryGroup.isEmpty() || hasOwnState() ? lastTemporaryGroup : "";
    others.remove("");
    others.remove(source.group());
    for (String other : others) {
      Optional.ofNullable(group.call)
          .flatMap(call -> call.trunks.to(other))
          .ifPresentOrElse(
              trunk -> trunk.updates.onChange(change), () -> tellWithoutTrunk(other, change));
    }
  }

  /**
   * A state that is raised travels with the INVITE of a new trunk. A constituent without a trunk
   * has no state of ours to cancel.
   */
  private void tellWithoutTrunk(String other, Change change) {
    Change rest = isConstituent(other) ? change.alertOnly() : change;
    if (!rest.isEmpty() && !change.raises()) {
      group.messages.tell(Messages.Recipient.group(other), rest);
    }
  }

  /** A MESSAGE from another group. It may be late, so it cancels only what that group raised. */
  void onMessage(String other, Change change) {
    Optional<CallLeg> trunk =
        Optional.ofNullable(group.call)
            .flatMap(call -> call.trunks.to(other))
            .filter(CallLeg::hasJoined);
    boolean merged = trunk.isPresent();
    if (change.cancelsAlert()) {
      group.messages.onAlertCancelledBy(other, change.alertOwner());
    }
    if (change.cancels() && change.cancelled() == group.priority.level()) {
      group.priority.withdrawState(other, change.user());
      // The other group has ended the whole state, so it must hear of what still stands.
      group.priority.standing(source -> true).stream()
          .filter(Change::raises)
          .forEach(raising -> trunk.ifPresent(leg -> leg.updates.onChange(raising.withoutAlert())));
    }
    group.priority.carryOut(
        merged
            ? Change.raising(change.user(), change.raised(), change.alert(), change.position())
            : change.alertOnly(),
        merged ? Source.trunk(other) : Source.message(other),
        null);
  }
}
