package org.mcvideo.cli.lab.ims;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** A Diameter attribute-value pair (RFC 6733 4.1). */
final class Avp {
  static final int VENDOR_3GPP = 10_415;

  private static final int HAS_VENDOR = 0x80;
  private static final int MANDATORY = 0x40;
  private static final int HEADER = 8;

  /** The AVPs that the HSS knows, from RFC 6733, RFC 4740 and TS 29.229 6.3. */
  enum Name {
    USER_NAME(1, 0),
    DIGEST_REALM(104, 0),
    DIGEST_QOP(110, 0),
    DIGEST_ALGORITHM(111, 0),
    DIGEST_HA1(121, 0),
    HOST_IP_ADDRESS(257, 0),
    AUTH_APPLICATION_ID(258, 0),
    VENDOR_SPECIFIC_APPLICATION_ID(260, 0),
    SESSION_ID(263, 0),
    ORIGIN_HOST(264, 0),
    SUPPORTED_VENDOR_ID(265, 0),
    VENDOR_ID(266, 0),
    RESULT_CODE(268, 0),
    PRODUCT_NAME(269, 0),
    AUTH_SESSION_STATE(277, 0),
    ORIGIN_REALM(296, 0),
    EXPERIMENTAL_RESULT(297, 0),
    EXPERIMENTAL_RESULT_CODE(298, 0),
    PUBLIC_IDENTITY(601, VENDOR_3GPP),
    USER_DATA(606, VENDOR_3GPP),
    SIP_NUMBER_AUTH_ITEMS(607, VENDOR_3GPP),
    SIP_AUTHENTICATION_SCHEME(608, VENDOR_3GPP),
    SIP_AUTH_DATA_ITEM(612, VENDOR_3GPP),
    SIP_DIGEST_AUTHENTICATE(635, VENDOR_3GPP);

    private final int code;
    private final int vendor;

    Name(int code, int vendor) {
      this.code = code;
      this.vendor = vendor;
    }

    Avp of(byte[] data) {
      return new Avp(code, vendor, data);
    }

    Avp of(String text) {
      return of(text.getBytes(UTF_8));
    }

    Avp of(int number) {
      return of(ByteBuffer.allocate(Integer.BYTES).putInt(number).array());
    }

    Avp of(Avp... group) {
      return of(encode(List.of(group)));
    }
  }

  private final int code;
  private final int vendor;
  private final byte[] data;

  private Avp(int code, int vendor, byte[] data) {
    this.code = code;
    this.vendor = vendor;
    this.data = data;
  }

  boolean is(Name name) {
    return code == name.code && vendor == name.vendor;
  }

  String text() {
    return new String(data, UTF_8);
  }

  static byte[] encode(List<Avp> avps) {
    var out = new ByteArrayOutputStream();
    for (Avp avp : avps) {
      boolean hasVendor = avp.vendor != 0;
      int length = HEADER + (hasVendor ? Integer.BYTES : 0) + avp.data.length;
      int flags = MANDATORY | (hasVendor ? HAS_VENDOR : 0);
      ByteBuffer bytes =
          ByteBuffer.allocate(padded(length)).putInt(avp.code).putInt(flags << 24 | length);
      if (hasVendor) {
        bytes.putInt(avp.vendor);
      }
      out.writeBytes(bytes.put(avp.data).array());
    }
    return out.toByteArray();
  }

  static List<Avp> decode(byte[] bytes) throws ProtocolException {
    List<Avp> avps = new ArrayList<>();
    ByteBuffer in = ByteBuffer.wrap(bytes);
    while (in.remaining() >= HEADER) {
      int start = in.position();
      int code = in.getInt();
      int flagsAndLength = in.getInt();
      boolean hasVendor = (flagsAndLength >>> 24 & HAS_VENDOR) != 0;
      int header = HEADER + (hasVendor ? Integer.BYTES : 0);
      int length = flagsAndLength & 0xFFFFFF;
      if (length < header || start + padded(length) > bytes.length) {
        throw new ProtocolException("AVP " + code + " has the impossible length " + length);
      }
      int vendor = hasVendor ? in.getInt() : 0;
      byte[] data = new byte[length - header];
      in.get(data).position(start + padded(length));
      avps.add(new Avp(code, vendor, data));
    }
    return avps;
  }

  private static int padded(int length) {
    return (length + 3) & ~3;
  }
}
