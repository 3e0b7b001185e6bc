package org.mcvideo.server.controlling;

import java.util.Optional;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.server.core.Refusal;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;

/**
 * Reads what a member's request asks of a group's priority state and alerts, carries out what is
 * allowed, and says what the member is told (TS 24.281 9.2.2.4.1.1 steps 13 and 14, 9.2.2.4.1.2,
 * 9.2.2.4.1.3, 11.2.3). Admission has authorised all but the alert.
 */
final class PriorityRequests {
  private PriorityRequests() {}

  /**
   * For an INVITE or re-INVITE.
   *
   * @param from the requester's leg, which learns the outcome from its response
   * @return what an INFO must tell the requester about a part that was refused (6.3.3.1.17)
   */
  static Optional<McvideoInfo> apply(CallRequest request, CallLeg from, boolean initial) {
    PriorityControl priority = request.group().priority;
    Change asked = read(request);
    if (initial && !asked.raises()) {
      asked =
          asked.raisesAlert()
              ? asked.alertOnly()
              : Notice.NORMAL.cause(); // A join cancels nothing.
    }
    McvideoInfo emergencyStands =
        McvideoInfo.EMPTY.with(request.type().emergencyIndication(), true);
    if (priority.level().isAbove(asked.raised()) && asked.raises()) {
      return Optional.of(emergencyStands.with(Param.IMMINENTPERIL_IND, false));
    }
    Change allowed = allowed(request, asked);
    if (!from.updates.isRepetition(allowed, request.request())) {
      priority.carryOut(allowed, Source.MEMBER, from);
    }
    if (allowed.hasAlert() == asked.hasAlert()) {
      return Optional.empty();
    }
    McvideoInfo alert =
        McvideoInfo.EMPTY.with(Param.ALERT_IND, priority.alerts.has(asked.alertOwner()));
    return Optional.of(request.raisesEmergency() ? emergencyStands.with(alert) : alert);
  }

  /** A MESSAGE raises or cancels an alert, or cancels the group's state. It raises no state. */
  static void onMessage(CallRequest request) {
    HostedGroup group = request.group();
    Change asked = read(request);
    asked =
        new Change(
            asked.user(), Urgency.NORMAL, asked.cancelled(), asked.alert(), asked.position());
    group.priority.carryOut(allowed(request, asked), Source.MEMBER, null);
    request.incoming().respond(200);

    McvideoInfo receipt =
        asked
            .withoutAlert()
            .info(group.type)
            .without(Param.CALLING_USER_ID)
            .with(Param.ALERT_IND_RCVD, true);
    if (asked.hasAlert()) {
      receipt =
          receipt
              .with(asked.alert().only(Param.ORIGINATED_BY))
              .with(Param.ALERT_IND, group.priority.alerts.has(asked.alertOwner()));
    }
    group.messages.receipt(request, receipt);
  }

  private static Change read(CallRequest request) {
    Change said = Change.in(request.info(), request.type(), request.user(), request.position());
    return said.raisesAlert()
        ? new Change(
            said.user(),
            said.raised(),
            said.cancelled(),
            request.group().priority.alerts.indications(said.user()),
            said.position())
        : said;
  }

  private static Change allowed(CallRequest request, Change asked) {
    boolean may =
        asked.raisesAlert()
            ? Authorisation.alert(request)
            : !asked.cancelsAlert() || Authorisation.cancelAlert(request);
    return may ? asked : asked.withoutAlert();
  }

  /** The body of a 403, which says what stands of each thing that was asked (6.3.3.1.13). */
  static Refusal forbidden(CallRequest request) {
    PriorityControl priority = request.group().priority;
    McvideoInfo info = McvideoInfo.EMPTY;
    if (request.emergency().isPresent()) {
      info = info.with(request.type().emergencyIndication(), priority.level() == Urgency.EMERGENCY);
    }
    if (request.imminentPeril().isPresent()) {
      info = info.with(Param.IMMINENTPERIL_IND, priority.level() == Urgency.IMMINENT_PERIL);
    }
    if (info.isTrue(request.type().emergencyIndication()) || info.isTrue(Param.IMMINENTPERIL_IND)) {
      request.group().messages.onStated(request.user(), priority.level());
    }
    boolean alert = priority.alerts.has(request.alertOwner());
    if (request.raisesEmergency()
        || (request.info().has(Param.ALERT_IND) && (alert || !request.cancelsEmergency()))) {
      info = info.with(Param.ALERT_IND, alert);
    }
    return Refusal.forbidden(info);
  }
}
