package org.mcvideo.server.controlling;

import static java.nio.charset.StandardCharsets.UTF_8;

import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.server.store.Rows;
import org.mcvideo.sip.message.Sdp;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.xml.body.Param;

/** What began a call: its first request, or the server's own resuming of it. */
record CallOrigin(String user, SipRequest request, SessionMedia offer, boolean broadcast) {
  static CallOrigin of(CallRequest first) {
    return new CallOrigin(
        first.user(),
        first.request(),
        first.offer().orElseThrow(),
        first.info().isTrue(Param.BROADCAST_IND));
  }

  static CallOrigin of(Rows.RunningCall lost) {
    return new CallOrigin(
        lost.record().initiator(),
        SipRequest.inDialog("INVITE"),
        new SessionMedia(Sdp.parse(lost.offer().getBytes(UTF_8))),
        lost.broadcast());
  }

  static CallOrigin resumed(String user) {
    return new CallOrigin(user, SipRequest.inDialog("INVITE"), SessionMedia.standard(true), false);
  }

  /** Whether no request began the call. */
  boolean isServers() {
    return request.header("Call-ID").isEmpty();
  }
}
