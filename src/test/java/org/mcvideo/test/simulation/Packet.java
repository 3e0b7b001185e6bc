package org.mcvideo.test.simulation;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.net.InetSocketAddress;
import org.mcvideo.media.control.ControlCodec;
import org.mcvideo.media.control.ControlMessage;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.sip.message.RawMessage;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.test.support.Texts;
import org.mcvideo.xml.body.Param;

/** One datagram. */
record Packet(Network.Socket from, InetSocketAddress to, byte[] bytes) {
  boolean isSip() {
    return bytes[0] > 0;
  }

  /** An RTCP APP packet. */
  boolean isControl() {
    return !isSip() && (bytes[1] & 0xFF) == 204;
  }

  boolean isRequest() {
    return isSip() && !(bytes[0] == 'S' && bytes[1] == 'I');
  }

  String text() {
    return new String(bytes, ISO_8859_1);
  }

  String method() {
    return new String(bytes, 0, 10, ISO_8859_1).split(" ")[0];
  }

  /** What a request and its responses have in common. */
  String transaction() {
    String text = text();
    int branch = text.indexOf("branch=") + "branch=".length();
    int sequence = text.indexOf("\nCSeq: ");
    return text.substring(branch, branch + 24)
        + text.substring(sequence, text.indexOf('\r', sequence));
  }

  ControlMessage control() {
    return ControlCodec.decode(bytes).get(0).orElseThrow();
  }

  /** One line of a ladder. */
  String summary() {
    if (!isSip()) {
      return control()
          .toString()
          .replaceAll("(\\w*ssrc|track_\\w+)=[^; ]*;?", "")
          .replace("\t", " ");
    }
    SipMessage<?> message = new RawMessage(bytes).message();
    String what =
        message instanceof SipResponse response
            ? Texts.outcome(response) + " (" + response.required("CSeq") + ")"
            : (message.tag("To").isEmpty() ? "" : "in-dialog ")
                + method()
                + " ("
                + message.sequence()
                + ")";
    String info =
        Bodies.info(message).without(Param.CLIENT_ID, Param.SESSION_TYPE, Param.MC_ORG).toString();
    return (what
            + " ["
            + message.callId().substring(0, 4)
            + "] "
            + message.header("Reason").orElse("")
            + " "
            + info)
        .replaceAll("mcvideo-|sip:|@\\w+\\.example", "")
        .strip();
  }
}
