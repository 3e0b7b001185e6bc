package org.mcvideo.sip;

import java.time.Duration;
import java.util.Optional;
import org.mcvideo.sip.message.SipResponse;

/** Says when a re-INVITE that met another, or got 500, is sent again (RFC 3261 14.1, 14.2). */
public final class Retries {
  private static final Duration AFTER_500 = Duration.ofSeconds(2);
  private static final Duration URGENT_AFTER_500 = Duration.ofMillis(500);
  private static final int MAX_AFTER_500 = 5;

  /** An emergency cannot wait the seconds of 14.1. The two ends' ranges still stay apart. */
  private static final int URGENT_SPEED_UP = 8;

  private int failures;

  /** The wait before the next attempt; empty if this response is the outcome, or provisional. */
  public Optional<Duration> after(SipResponse response, Session session, boolean urgent) {
    if (response.status() == 491) {
      return Optional.of(session.glareDelay().dividedBy(urgent ? URGENT_SPEED_UP : 1));
    }
    if (response.status() == 500 && ++failures <= MAX_AFTER_500) {
      return Optional.of(urgent ? URGENT_AFTER_500 : AFTER_500);
    }
    failures = response.isFinal() ? 0 : failures;
    return Optional.empty();
  }
}
