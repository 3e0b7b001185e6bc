package org.mcvideo.server.participating;

import java.time.Duration;
import java.util.Optional;
import java.util.stream.Stream;
import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.Session;
import org.mcvideo.sip.message.Sdp;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;

/**
 * How a client is attached to a call: by a dialog of its own, or through a pre-established session.
 */
interface Attachment {
  Binding binding();

  MediaPath media();

  /** The Call-IDs on which the client is spoken to. */
  Stream<String> callIds();

  /** Ties the attachment to its call, before anything else happens to it. */
  void attach(ParticipatingCall call);

  /** The SDP for the controlling function, for a call that this client starts. */
  Sdp offer(SessionMedia fromClient);

  /** How long that call may wait for the controlling function's final response. */
  Optional<Duration> setupLimit(Duration ofInvitations);

  /** The client's dialog, once there is one. */
  Optional<Session> dialog();

  /** A response to the call that this client started, with the controlling function's SDP. */
  void onResponse(SipResponse response);

  /** Offers the client an incoming call. */
  void invite(SipRequest fromServer, boolean automatic);

  /** A re-INVITE, UPDATE or INFO of the controlling function. */
  void onServerRequest(IncomingRequest incoming);

  /** The call is over for this client, which has not asked for that. */
  void release(SipRequest bye);
}
