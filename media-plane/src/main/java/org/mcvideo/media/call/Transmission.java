package org.mcvideo.media.call;

import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.control.Field;
import org.mcvideo.media.control.FieldId;
import org.mcvideo.media.net.Lane;
import org.mcvideo.runtime.Repeater;
import org.mcvideo.runtime.Timer;

/** One granted transmitter's audio and video, with its receivers and timers. */
final class Transmission {
  final Participant source;
  final String user;
  final Ssrcs ssrcs;
  final int priority;
  final Set<Reception> receptions = new LinkedHashSet<>();
  final Repeater t4;
  final Timer t11;
  final Forwarder audio;
  final Forwarder video;
  final Feedback feedback;

  /** 'Pending revoke'. */
  boolean revoking;

  /** Whether the controlling function above announced it for automatic reception. */
  boolean automatic;

  /** Its name on the trunk to a controlling function. */
  @Nullable Ssrcs upstreamSsrcs;

  /** When its last RTP packet came; before the first, when one could first be expected. */
  long lastRtp;

  private final CallMedia call;
  private final long startedAt;

  private @Nullable Timer cutOff;

  Transmission(CallMedia call, Participant source, String user, Ssrcs ssrcs, int priority) {
    this.call = call;
    this.source = source;
    this.user = user;
    this.ssrcs = ssrcs;
    this.priority = priority;
    startedAt = call.loop.nanos();
    lastRtp = startedAt;
    t4 = new Repeater(call.loop, call.settings.timers().t4(), call.settings.timers().c4());
    t11 = call.loop.timer(() -> call.arbiter.onUnwatched(this));
    audio = new Forwarder(call, this, Lane.AUDIO);
    video = new Forwarder(call, this, Lane.VIDEO);
    feedback = new Feedback(call, this);
  }

  /** The fields that name it in a control message. */
  List<Field> fields() {
    return List.of(
        Field.of(FieldId.TRANSMITTING_USER, user),
        Field.of(FieldId.AUDIO_SSRC, ssrcs.audio()),
        Field.of(FieldId.VIDEO_SSRC, ssrcs.video()));
  }

  /** Whether it comes down from a controlling function. */
  boolean isRemote() {
    return source.transmission != this;
  }

  int precedence() {
    return isRemote() ? (automatic ? 1 : 0) : source.precedence();
  }

  Forwarder forwarder(Lane lane) {
    return lane.isVideo() ? video : audio;
  }

  long videoPackets() {
    return video.history.count();
  }

  void add(Reception reception) {
    receptions.add(reception);
    refreshReceivers();
    feedback.onNewReceiver(reception.receiver.leg);
  }

  void remove(Reception reception) {
    receptions.remove(reception);
    refreshReceivers();
  }

  void sendUpstream(@Nullable Leg trunk) {
    audio.sendUpstream(trunk);
    video.sendUpstream(trunk);
  }

  void refreshReceivers() {
    audio.invalidate();
    video.invalidate();
  }

  /** The legs that receive it, each once; never the one that it comes from. */
  List<Leg> receivingLegs() {
    return receptions.stream()
        .map(r -> r.receiver.leg)
        .filter(leg -> leg != source.leg)
        .distinct()
        .toList();
  }

  long startedAt() {
    return startedAt;
  }

  /** An emergency does not wait for a transmitter that fails to answer. */
  void cutOffAfter(Duration grace, Runnable end) {
    if (cutOff == null) {
      cutOff = call.loop.timer(end);
      cutOff.start(grace);
    }
  }

  void stopCutOff() {
    if (cutOff != null) {
      cutOff.stop();
    }
  }

  void close() {
    t4.stop();
    t11.stop();
    stopCutOff();
    feedback.close();
    audio.close();
    video.close();
    receptions.forEach(reception -> reception.t6.stop());
  }
}
