package org.mcvideo.server.controlling;

import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;

/**
 * A group's priority state as members are told it.
 *
 * @param serial tells two states of the same level apart
 * @param cause the change that brought the state about
 */
record Notice(long serial, Change cause) {
  static final Notice NORMAL =
      new Notice(0, Change.cancelling("", Urgency.NORMAL, McvideoInfo.EMPTY));

  Urgency level() {
    return cause.raised();
  }

  String user() {
    return cause.user();
  }

  /**
   * The indications for someone whose last news was of another level (TS 24.281 6.3.3.1.5, .6,
   * .14).
   */
  McvideoInfo indications(SessionType type, Urgency known) {
    McvideoInfo info = McvideoInfo.EMPTY;
    if (level() == Urgency.EMERGENCY || known == Urgency.EMERGENCY) {
      info = info.with(type.emergencyIndication(), level() == Urgency.EMERGENCY);
    }
    if (level() == Urgency.IMMINENT_PERIL || known == Urgency.IMMINENT_PERIL) {
      info = info.with(Param.IMMINENTPERIL_IND, level() == Urgency.IMMINENT_PERIL);
    }
    return info;
  }

  /** The indications with the alert's; an emergency always says whether there is an alert. */
  McvideoInfo announcement(SessionType type, Urgency known) {
    McvideoInfo info = indications(type, known);
    return (level() == Urgency.EMERGENCY ? info.with(Param.ALERT_IND, false) : info)
        .with(cause.alert());
  }

  /** The announcement, with the user who caused it. */
  McvideoInfo signedAnnouncement(SessionType type, Urgency known) {
    McvideoInfo info = announcement(type, known);
    return user().isEmpty() ? info : info.with(Param.CALLING_USER_ID, user());
  }

  Notice next(Change change) {
    return new Notice(serial + 1, change);
  }
}
