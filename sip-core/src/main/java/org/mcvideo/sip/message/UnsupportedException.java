package org.mcvideo.sip.message;

/** A request that may be well formed, in a version, encoding or type that we do not have. */
@SuppressWarnings("serial")
public final class UnsupportedException extends MalformedException {
  private final int status;
  private final Headers supported;

  /** {@code supported} tells the sender what would do. */
  public UnsupportedException(int status, String cause, Headers supported) {
    super(cause);
    this.status = status;
    this.supported = supported;
  }

  /** RFC 3261 8.2.3. */
  static void requireIdentityEncoding(Headers entity) {
    if (!entity.values("Content-Encoding").stream().allMatch("identity"::equalsIgnoreCase)) {
      throw new UnsupportedException(
          415,
          "a body must have no Content-Encoding",
          Headers.NONE.plus("Accept-Encoding", "identity"));
    }
  }

  public SipResponse response(String agent) {
    return SipResponse.of(status).plus(supported).warning(agent, String.valueOf(getMessage()));
  }
}
