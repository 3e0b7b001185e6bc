package org.mcvideo.server.doctor;

/** The outcome of one try. The remedy is empty if all is well. */
public record Finding(Level level, String subject, String text, String remedy) {
  /** A warning is for what works now but may not later, or cannot be tried from this host. */
  public enum Level {
    OK,
    WARNING,
    ERROR
  }

  /** The text may quote a peer or a certificate, so it is kept to one line. */
  public Finding {
    subject = oneLine(subject);
    text = oneLine(text);
    remedy = oneLine(remedy);
  }

  private static String oneLine(String text) {
    return text.replaceAll("[\\s\\p{Cc}]+", " ").strip();
  }

  static Finding ok(String subject, String text) {
    return new Finding(Level.OK, subject, text, "");
  }

  static Finding warning(String subject, String text, String remedy) {
    return new Finding(Level.WARNING, subject, text, remedy);
  }

  static Finding error(String subject, String text, String remedy) {
    return new Finding(Level.ERROR, subject, text, remedy);
  }
}
