package org.mcvideo.cli.lab.ims;

import java.io.DataInputStream;
import java.io.IOException;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * A Diameter request (RFC 6733 3).
 *
 * @param identifiers Hop-by-Hop and End-to-End, which the answer repeats
 */
record DiameterRequest(int flags, int command, int application, long identifiers, List<Avp> avps) {
  private static final int VERSION = 1;
  private static final int HEADER = 20;
  private static final int LONGEST = 65_536;
  private static final int REQUEST = 0x80;
  private static final int PROXIABLE = 0x40;
  private static final int ERROR = 0x20;

  static DiameterRequest read(DataInputStream in) throws IOException {
    int versionAndLength = in.readInt();
    int length = versionAndLength & 0xFFFFFF;
    if (versionAndLength >>> 24 != VERSION || length < HEADER || length > LONGEST) {
      throw new ProtocolException("not a Diameter message of at most " + LONGEST + " bytes");
    }
    int flagsAndCommand = in.readInt();
    int flags = flagsAndCommand >>> 24;
    if ((flags & REQUEST) == 0) {
      throw new ProtocolException("an answer, though the HSS sends no requests");
    }
    int application = in.readInt();
    long identifiers = in.readLong();
    byte[] avps = new byte[length - HEADER];
    in.readFully(avps);
    return new DiameterRequest(
        flags, flagsAndCommand & 0xFFFFFF, application, identifiers, Avp.decode(avps));
  }

  Optional<String> text(Avp.Name name) {
    return avps.stream().filter(avp -> avp.is(name)).findFirst().map(Avp::text);
  }

  /** The answer's bytes. Its first AVP is the request's Session-Id, if there is one. */
  byte[] answer(boolean protocolError, List<Avp> content) {
    byte[] body =
        Avp.encode(
            Stream.concat(
                    text(Avp.Name.SESSION_ID).map(Avp.Name.SESSION_ID::of).stream(),
                    content.stream())
                .toList());
    return ByteBuffer.allocate(HEADER + body.length)
        .putInt(VERSION << 24 | (HEADER + body.length))
        .putInt(((flags & PROXIABLE) | (protocolError ? ERROR : 0)) << 24 | command)
        .putInt(application)
        .putLong(identifiers)
        .put(body)
        .array();
  }
}
