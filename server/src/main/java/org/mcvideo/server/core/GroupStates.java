package org.mcvideo.server.core;

import org.mcvideo.media.call.Urgency;

/** What the participating function may know of the groups that this server controls. */
public interface GroupStates {
  /** For a server without a controlling function. */
  GroupStates UNKNOWN = group -> Urgency.NORMAL;

  /** NORMAL also for a group that is controlled elsewhere. */
  Urgency levelOf(String group);
}
