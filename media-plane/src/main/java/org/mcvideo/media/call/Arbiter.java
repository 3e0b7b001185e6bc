package org.mcvideo.media.call;

import java.util.List;
import org.mcvideo.media.control.ControlMessage;

/**
 * Decides who transmits: this server, or in a temporary group the controlling function above it.
 */
interface Arbiter {
  /** The standard sets no limit for T3. */
  int REVOKE_SENDS = 5;

  /** A message about transmitting, from a participant. */
  void onMessage(Participant from, ControlMessage message);

  void onImplicitRequest(Participant from);

  /** A participant's urgency rose without a request; one that it made earlier now ranks higher. */
  void onRaised(Participant participant);

  void onHandover(Participant from, int priority);

  void onJoined(Participant participant);

  /** Forgets a queued request without granting anything in its place. */
  void withdraw(Participant participant);

  void onLeft(Participant participant);

  /** A transmission gained its first receiver here, or lost its last. */
  void onAudienceChanged(Transmission transmission);

  /** T11 expired. */
  void onUnwatched(Transmission transmission);

  void onUrgencyChanged();

  /** Those who wait to transmit, the next one first. */
  List<Participant> waiting();

  /** Gives up the role, and returns those who were waiting to transmit. */
  List<Participant> stop();

  /** Stops every timer, and sends nothing more. */
  void release();
}
