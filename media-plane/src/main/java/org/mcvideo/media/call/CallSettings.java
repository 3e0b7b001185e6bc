package org.mcvideo.media.call;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.mcvideo.media.control.ControlMessage;
import org.mcvideo.media.control.Field;
import org.mcvideo.media.control.FieldId;
import org.mcvideo.media.net.Latching;

/**
 * The rules of one call's media.
 *
 * @param transmitters the limit of counter Cx
 * @param controlled false for a private call in which both parties simply send
 * @param automatic whether everyone receives without asking even in a normal call
 * @param srtp whether audio and video are protected end to end
 */
public record CallSettings(
    int transmitters,
    boolean broadcast,
    boolean controlled,
    boolean automatic,
    Timers timers,
    Dialect dialect,
    Latching latching,
    boolean srtp) {
  /**
   * TS 24.581 clause 11.
   *
   * @param longestTransmission after which a normal transmission is revoked
   */
  public record Timers(
      Duration t1,
      Duration t2,
      Duration t3,
      Duration t4,
      Duration t5,
      Duration t6,
      Duration t11,
      int c2,
      int c4,
      int c6,
      Optional<Duration> longestTransmission,
      Silence silence) {
    /** With the default limits on silence. */
    public Timers(
        Duration t1,
        Duration t2,
        Duration t3,
        Duration t4,
        Duration t5,
        Duration t6,
        Duration t11,
        int c2,
        int c4,
        int c6,
        Optional<Duration> longestTransmission) {
      this(t1, t2, t3, t4, t5, t6, t11, c2, c4, c6, longestTransmission, Silence.DEFAULT);
    }
  }

  /**
   * How long a party may be silent. TS 24.581 has no such timers.
   *
   * @param transmission a transmitter, before its transmission is ended
   * @param beforePriority the same while an emergency or imminent peril waits for its slot
   * @param partner a temporary group's controlling function, before we arbitrate ourselves
   */
  public record Silence(Duration transmission, Duration beforePriority, Duration partner) {
    public static final Silence DEFAULT =
        new Silence(Duration.ofSeconds(10), Duration.ofMillis(1500), Duration.ofMillis(1500));
  }

  /**
   * What clients of other releases need.
   *
   * @param videoSsrcFields the ids under which the video SSRC is sent
   * @param transmitterAsUserId whether to name a transmitter in field 6 as well as field 4
   */
  public record Dialect(List<FieldId> videoSsrcFields, boolean transmitterAsUserId) {
    public static final Dialect CURRENT = new Dialect(List.of(FieldId.VIDEO_SSRC), false);

    ControlMessage translate(ControlMessage message) {
      if (equals(CURRENT)) {
        return message;
      }
      List<Field> fields = new ArrayList<>();
      for (Field field : message.fields()) {
        if (field.id() == FieldId.VIDEO_SSRC) {
          videoSsrcFields.forEach(id -> fields.add(Field.of(id, field.number())));
        } else {
          fields.add(field);
        }
        if (field.id() == FieldId.TRANSMITTING_USER && transmitterAsUserId) {
          fields.add(Field.of(FieldId.USER, field.text()));
        }
      }
      return message.withFields(fields);
    }
  }
}
