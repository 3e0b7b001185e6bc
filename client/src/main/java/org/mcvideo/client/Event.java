package org.mcvideo.client;

import java.util.Locale;
import org.mcvideo.runtime.Printable;

/** Something that the user of a client would be told. */
public record Event(Kind kind, String detail) {
  /** What happened. */
  public enum Kind {
    AUTHORISED,
    AFFILIATED,
    PRE_ESTABLISHED,
    RINGING,
    INCOMING,
    JOINED,
    LEFT,
    FAILED,
    PRIORITY,
    NOTIFIED,
    PARTICIPANTS,
    GRANTED,
    QUEUED,
    REJECTED,
    REVOKED,
    TRANSMISSION_ENDED,
    AVAILABLE,
    RECEIVING,
    RECEPTION_REFUSED,
    RECEPTION_ENDED,
    WATCHED,
    RECONNECTING,
    RECONNECTED
  }

  @Override
  public String toString() {
    return (kind.name().toLowerCase(Locale.ROOT).replace('_', ' ') + " " + Printable.of(detail))
        .strip();
  }
}
