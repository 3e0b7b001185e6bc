package org.mcvideo.media.call;

import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import org.mcvideo.media.control.ControlMessage;
import org.mcvideo.media.control.Field;
import org.mcvideo.media.control.FieldId;
import org.mcvideo.media.control.MessageType;
import org.mcvideo.runtime.Timer;

/**
 * The Transmission Requests that wait at a temporary group's controlling function. Each is repeated
 * until it is granted or rejected: that mends a lost packet, and shows when the function has gone.
 */
final class UpstreamRequests {
  private static final Duration TICK = Duration.ofMillis(100);
  private static final long REPEAT = Duration.ofMillis(400).toNanos();
  private static final long REPEAT_QUEUED = Duration.ofSeconds(1).toNanos();

  /** One participant's request. */
  static final class Request {
    final int priority;

    /** False for an implicit request, which the client will not repeat. */
    final boolean explicit;

    /** The queue position that the client was last told. */
    Optional<Field> position = Optional.empty();

    private long dueAt;

    Request(int priority, boolean explicit) {
      this.priority = priority;
      this.explicit = explicit;
    }
  }

  private final CallMedia call;
  private final BiConsumer<Participant, ControlMessage> sendUp;
  private final Map<Participant, Request> requests = new LinkedHashMap<>();
  private final Timer tick;
  private final Timer silence;

  UpstreamRequests(
      CallMedia call, BiConsumer<Participant, ControlMessage> sendUp, Runnable onSilence) {
    this.call = call;
    this.sendUp = sendUp;
    tick = call.loop.timer(this::repeat);
    silence = call.loop.timer(onSilence);
  }

  void add(Participant from, Request request) {
    from.presentAt = call.loop.nanos();
    requests.put(from, request);
    send(from, request, false);
  }

  /** Sends the request only if it has not been settled by then. */
  void addLater(Participant from, Request request, Duration delay) {
    requests.put(from, request);
    request.dueAt = call.loop.nanos() + delay.toNanos();
    keepTicking();
  }

  private void send(Participant from, Request request, boolean repeated) {
    request.dueAt =
        call.loop.nanos()
            + (request.position.isPresent() && from.urgency == Urgency.NORMAL
                ? REPEAT_QUEUED
                : REPEAT);
    sendUp.accept(
        from,
        ControlMessage.of(
                MessageType.TRANSMISSION_REQUEST, Field.of(FieldId.PRIORITY, request.priority))
            .withAck(repeated));
    if (!silence.isRunning()) {
      silence.start(call.settings.timers().silence().partner());
    } else if (repeated && requests.size() > 1 && from.urgency != Urgency.NORMAL) {
      // We may soon arbitrate ourselves, and must then know who is still there.
      from.send(call.position(request.position.orElseGet(RequestQueue::undisclosed)).withAck(true));
    }
    keepTicking();
  }

  private void keepTicking() {
    if (!tick.isRunning() && !requests.isEmpty()) {
      tick.start(TICK);
    }
  }

  private void repeat() {
    requests.forEach(
        (from, request) -> {
          if (call.loop.nanos() >= request.dueAt) {
            send(from, request, true);
          }
        });
    keepTicking();
  }

  /** The controlling function has said something to one of our users, so it hears us. */
  void onAnswer() {
    silence.stop();
  }

  Optional<Request> of(Participant participant) {
    return Optional.ofNullable(requests.get(participant));
  }

  void remove(Participant participant) {
    requests.remove(participant);
    if (requests.isEmpty()) {
      stop();
    }
  }

  Stream<Participant> participants() {
    return requests.keySet().stream();
  }

  void stop() {
    tick.stop();
    silence.stop();
  }
}
