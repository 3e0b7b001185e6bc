package org.mcvideo.server.participating;

import java.util.Optional;
import org.mcvideo.media.net.Pulse;
import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.server.core.Destination;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.Sdp;

/**
 * What the participating function does with the SDP that passes it. An offer in a running session
 * is first only proposed, since a refusal must leave the media as they were (RFC 3261 14.1).
 */
interface MediaPath {
  /** What the controlling function needs, with the first SDP, to speak to the client itself. */
  default Body keys() {
    return Body.EMPTY;
  }

  /** The call goes to another controlling function, which may have another key. */
  default void redirect(Destination function) {}

  /** Puts the client's SDP into effect, and returns what the controlling function is sent. */
  Sdp toServer(SessionMedia fromClient);

  Sdp toClient(SessionMedia fromServer);

  /** The same SDP as {@link #toServer}, with no effect. */
  Sdp proposeToServer(SessionMedia fromClient);

  Sdp proposeToClient(SessionMedia fromServer);

  /** The client's SDP that is in effect. */
  Optional<SessionMedia> clientMedia();

  Optional<SessionMedia> serverMedia();

  Pulse clientPulse();

  Pulse serverPulse();

  void close();
}
