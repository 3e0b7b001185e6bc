package org.mcvideo.server.auth;

/**
 * One reason to refuse a token.
 *
 * @param cause a fixed text for the log, which holds nothing of the token
 * @param detail the values seen and expected, safe to print
 * @param temporary whether the token may be good, and only the issuer's keys are out of reach
 */
public record Objection(String cause, String detail, boolean temporary) {
  Objection(String cause, String detail) {
    this(cause, detail, false);
  }

  @Override
  public String toString() {
    return detail.isEmpty() ? cause : cause + ": " + detail;
  }
}
