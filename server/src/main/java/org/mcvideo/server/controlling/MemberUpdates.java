package org.mcvideo.server.controlling;

import java.util.LinkedHashSet;
import java.util.Optional;
import java.util.Set;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.server.core.Context;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.xml.body.McvideoInfo;

/** A member is told only the latest state, so that no re-INVITE is ever stale. */
final class MemberUpdates extends PriorityUpdates {
  private Notice told = Notice.NORMAL;

  /** What a re-INVITE without an answer yet has said. */
  private Notice offered = Notice.NORMAL;

  /** Users whose alert changed with a state that the member has not been told. */
  private final Set<String> untoldAlerts = new LinkedHashSet<>();

  MemberUpdates(Context context, GroupCall call, CallLeg leg) {
    super(context, call, leg);
  }

  private Messages.Recipient member() {
    return Messages.Recipient.user(leg.user);
  }

  @Override
  void onInviting() {
    told = call.priority().notice();
    offered = told;
  }

  @Override
  Body answer(McvideoInfo identification, CallRequest request) {
    Notice notice = call.priority().notice();
    McvideoInfo info = identification.with(notice.indications(call.group.type, told.level()));
    told = notice;
    offered = notice;
    tellAlerts();
    return Body.EMPTY.with(Bodies.INFO, info);
  }

  @Override
  void onAnswered(SipResponse response) {
    correctAlert(told);
  }

  @Override
  void onChange(Change change) {
    if (change.hasAlert()) {
      untoldAlerts.add(change.alertOwner());
    }
    sendNext();
  }

  @Override
  Optional<Update> next() {
    Notice notice = call.priority().notice();
    if (leg.media.agrees()
        && (notice.serial() == told.serial()
            || (notice.level() == Urgency.NORMAL && told.level() == Urgency.NORMAL))) {
      told = notice;
      offered = notice;
      tellAlerts();
      return Optional.empty();
    }
    offered = notice;
    return Optional.of(
        new Update(
            notice.signedAnnouncement(call.group.type, told.level()),
            notice.cause().position(),
            notice.level(),
            Headers.NONE,
            response -> onSettled(notice, response)));
  }

  private void onSettled(Notice notice, SipResponse response) {
    Urgency known = told.level();
    told = notice;
    if (response.isSuccess()) {
      untoldAlerts.removeIf(
          owner ->
              notice.cause().hasAlert()
                  && notice.cause().alertOwner().equals(owner)
                  && notice.cause().raisesAlert() == call.priority().alerts.has(owner));
      if (!untoldAlerts.contains(notice.cause().alertOwner())) {
        correctAlert(notice);
      }
    } else {
      told = call.priority().notice();
      tellByMessage(known);
    }
  }

  /** A MESSAGE about the alert may have overtaken the INVITE. */
  private void correctAlert(Notice said) {
    call.group.messages.correct(member(), said.cause().alertOnly());
  }

  private void tellByMessage(Urgency known) {
    Change now = call.priority().notice().cause();
    Change change =
        new Change(
            now.user(),
            now.raised(),
            known == now.raised() ? Urgency.NORMAL : known,
            now.alert(),
            now.position());
    if (!change.isEmpty()) {
      call.group.messages.tell(member(), change);
      untoldAlerts.removeIf(owner -> change.hasAlert() && change.alertOwner().equals(owner));
    }
  }

  private void tellAlerts() {
    untoldAlerts.forEach(
        owner -> call.group.messages.tell(member(), call.priority().alerts.stateOf(owner)));
    untoldAlerts.clear();
  }

  /**
   * An INVITE or re-INVITE that is still on its way may arrive after any MESSAGE that we send now.
   */
  @Override
  void onDropped() {
    if (!call.group.type.isDefinedGroup() || !call.group.isAffiliated(leg.user, leg.client)) {
      return;
    }
    if (leg.hasJoined() && told.serial() != call.priority().notice().serial()) {
      tellByMessage(told.level());
    }
    tellAlerts();
    if (!leg.hasJoined() || offered.serial() != told.serial()) {
      call.group.messages.correctLater(member(), offered.cause());
    }
  }
}
