package org.mcvideo.server.controlling;

import java.util.Optional;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.server.core.Position;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;

/**
 * One user's raising or cancelling of a priority state, an alert, or both, with all that they said.
 *
 * @param user empty text for the server or an operator
 * @param raised NORMAL if no state is raised
 * @param cancelled NORMAL if no state is cancelled
 * @param alert alert-ind with mc-org or originated-by; empty if no alert changes
 */
record Change(
    String user, Urgency raised, Urgency cancelled, McvideoInfo alert, Position position) {
  static Change raising(String user, Urgency level, McvideoInfo alert, Position position) {
    return new Change(user, level, Urgency.NORMAL, alert, position);
  }

  static Change cancelling(String user, Urgency level, McvideoInfo alert) {
    return new Change(user, Urgency.NORMAL, level, alert, Position.NONE);
  }

  static Change cancellingAlert(String owner) {
    return cancelling(
        "",
        Urgency.NORMAL,
        McvideoInfo.EMPTY.with(Param.ALERT_IND, false).with(Param.ORIGINATED_BY, owner));
  }

  /**
   * What a message says. Beside emergency-ind true, alert-ind false only means "without an alert".
   */
  static Change in(McvideoInfo info, SessionType type, String user, Position position) {
    Optional<Boolean> emergency = type.emergencyIn(info);
    Urgency raised =
        emergency.orElse(false)
            ? Urgency.EMERGENCY
            : info.isTrue(Param.IMMINENTPERIL_IND) ? Urgency.IMMINENT_PERIL : Urgency.NORMAL;
    Urgency cancelled =
        !emergency.orElse(true)
            ? Urgency.EMERGENCY
            : info.isFalse(Param.IMMINENTPERIL_IND) && raised == Urgency.NORMAL
                ? Urgency.IMMINENT_PERIL
                : Urgency.NORMAL;
    McvideoInfo alert =
        info.isTrue(Param.ALERT_IND)
            ? info.only(Param.ALERT_IND, Param.MC_ORG)
            : info.isFalse(Param.ALERT_IND) && raised != Urgency.EMERGENCY
                ? info.only(Param.ALERT_IND, Param.ORIGINATED_BY)
                : McvideoInfo.EMPTY;
    return new Change(user, raised, cancelled, alert, position);
  }

  boolean raises() {
    return raised != Urgency.NORMAL;
  }

  boolean cancels() {
    return cancelled != Urgency.NORMAL;
  }

  boolean hasAlert() {
    return alert.has(Param.ALERT_IND);
  }

  boolean raisesAlert() {
    return alert.isTrue(Param.ALERT_IND);
  }

  boolean cancelsAlert() {
    return alert.isFalse(Param.ALERT_IND);
  }

  boolean isEmpty() {
    return !raises() && !cancels() && !hasAlert();
  }

  String alertOwner() {
    return Bodies.identity(alert, Param.ORIGINATED_BY).orElse(user);
  }

  Change alertOnly() {
    return new Change(user, Urgency.NORMAL, Urgency.NORMAL, alert, position);
  }

  Change withoutAlert() {
    return new Change(
        user, raised, cancelled, McvideoInfo.EMPTY, hasAlert() ? Position.NONE : position);
  }

  /** The state of a group that was in {@code level} and has taken this change. */
  Urgency appliedTo(Urgency level) {
    Urgency left = cancelled == level ? Urgency.NORMAL : level;
    return raised.isAbove(left) ? raised : left;
  }

  boolean repeats(Change other) {
    return user.equals(other.user)
        && raised == other.raised
        && cancelled == other.cancelled
        && alert.equals(other.alert)
        && position.hasReportOf(other.position);
  }

  /** Its indications and its user, as a message carries them. */
  McvideoInfo info(SessionType type) {
    McvideoInfo info = new Notice(0, this).indications(type, cancelled).with(alert);
    return user.isEmpty() ? info : info.with(Param.CALLING_USER_ID, user);
  }
}
