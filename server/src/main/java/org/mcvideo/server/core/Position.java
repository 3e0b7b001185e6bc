package org.mcvideo.server.core;

import java.time.Duration;
import java.time.Instant;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.Part;
import org.mcvideo.xml.body.LocationTimestamp;

/** A location report that is kept for later use, with the time at which it came. */
public final class Position {
  public static final Position NONE = new Position(Body.EMPTY, Instant.EPOCH);

  /** How long the report of an alert is passed on byte for byte, as a part of that alert. */
  private static final Duration CURRENT = Duration.ofMinutes(1);

  private final Body report;
  private final Instant time;
  private @Nullable Body dated;

  public Position(Body report, Instant time) {
    this.report = report;
    this.time = time;
  }

  /** From its form in a row. {@code otherwise} is the time of a report that states none. */
  public static Position decode(String text, Instant otherwise, Instant now) {
    if (text.isEmpty()) {
      return NONE;
    }
    byte[] content = Base64.getDecoder().decode(text);
    return new Position(
        body(content), LocationTimestamp.read(content).filter(now::isAfter).orElse(otherwise));
  }

  /** Base64, since a report may be in any encoding. */
  public String encode() {
    return report.isEmpty() ? "" : Base64.getEncoder().encodeToString(content(report));
  }

  /** The same position, whose report says when it was made. */
  public Position withTime() {
    return new Position(dated(), time);
  }

  public Instant time() {
    return time;
  }

  public boolean isEmpty() {
    return report.isEmpty();
  }

  public boolean hasExpired(Instant now, Duration lifetime) {
    return now.isAfter(time.plus(lifetime));
  }

  /**
   * The report as it came if it is current, else with its time, and nothing once it has expired.
   */
  public Body asOf(Instant now, Duration lifetime) {
    if (report.isEmpty() || now.isBefore(time.plus(CURRENT))) {
      return report;
    }
    return hasExpired(now, lifetime) ? Body.EMPTY : dated();
  }

  public boolean hasReportOf(Position other) {
    return Arrays.equals(content(report), content(other.report));
  }

  private Body dated() {
    if (dated == null) {
      dated = body(LocationTimestamp.add(content(report), time));
    }
    return dated;
  }

  private static byte[] content(Body body) {
    return body.isEmpty() ? new byte[0] : body.parts().get(0).content();
  }

  private static Body body(byte[] content) {
    return new Body(List.of(Part.of(Bodies.LOCATION.name(), content)));
  }
}
