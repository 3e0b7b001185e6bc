package org.mcvideo.media.call;

import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.stream.Stream;
import org.mcvideo.runtime.Timer;

/**
 * The deadlines of the transmission slots: for a transmitter that sends no RTP, and for one that
 * has sent for too long. One timer wakes the arbiter for the earliest.
 */
final class SlotWatch {
  /** For this long before a silent stream is ended, those who wait are asked if they are there. */
  private static final long ROLL_CALL = Duration.ofSeconds(1).toNanos();

  private static final long TICK = Duration.ofMillis(250).toNanos();

  /** An answer counts for two ticks and a little, so that one may be lost. */
  private static final long PRESENCE = Duration.ofMillis(600).toNanos();

  private final CallMedia call;
  private final RequestQueue queue;
  private final CallSettings.Timers timers;
  private final Timer timer;
  private long nextRollCall = Long.MIN_VALUE;

  SlotWatch(CallMedia call, RequestQueue queue, Runnable onDue) {
    this.call = call;
    this.queue = queue;
    timers = call.settings.timers();
    timer = call.loop.timer(onDue);
  }

  /** Without transmission control there is no slot to wait for. */
  private Stream<Transmission> watched() {
    return call.settings.controlled() ? call.transmissions.stream() : Stream.empty();
  }

  /** Whether an emergency or imminent peril of at least its rank waits for its slot. */
  boolean blocksPriority(Transmission transmission) {
    return queue
        .participants()
        .anyMatch(
            waiting ->
                waiting.urgency != Urgency.NORMAL
                    && waiting.precedence() >= transmission.source.precedence());
  }

  private long untilSilent(Transmission transmission) {
    CallSettings.Silence silence = timers.silence();
    long limit = silence.transmission().toNanos();
    return transmission.lastRtp
        - call.loop.nanos()
        + (blocksPriority(transmission)
            ? Math.min(limit, silence.beforePriority().toNanos())
            : limit);
  }

  /** The limit does not apply while the transmitter's own priority request stands. */
  private long untilTooLong(Transmission transmission) {
    return timers
        .longestTransmission()
        .filter(limit -> transmission.source.urgency == Urgency.NORMAL && !transmission.revoking)
        .map(limit -> transmission.startedAt() - call.loop.nanos() + limit.toNanos())
        .orElse(Long.MAX_VALUE);
  }

  /** The transmission that has been silent for longest, if that is too long. */
  Optional<Transmission> silent() {
    return watched()
        .filter(transmission -> untilSilent(transmission) <= 0)
        .min(Comparator.comparingLong(transmission -> transmission.lastRtp));
  }

  List<Transmission> tooLong() {
    return watched().filter(transmission -> untilTooLong(transmission) <= 0).toList();
  }

  /** Without this, each dead device in the queue would hold the slot for a whole time-out. */
  private void callTheRoll() {
    if (queue.size() > 1
        && call.loop.nanos() >= nextRollCall
        && watched().anyMatch(transmission -> untilSilent(transmission) <= ROLL_CALL)) {
      nextRollCall = call.loop.nanos() + TICK;
      queue
          .participants()
          .filter(waiting -> waiting.settings.queueing() || waiting.urgency != Urgency.NORMAL)
          .forEach(waiting -> waiting.send(call.position(queue.info(waiting)).withAck(true)));
    }
  }

  private boolean isPresent(Participant waiting) {
    return call.loop.nanos() - waiting.presentAt <= PRESENCE;
  }

  /**
   * Who takes a silent transmitter's slot: of the highest rank, the first who answered the roll
   * call. Not every client acknowledges, so nobody loses their place for that.
   */
  Optional<RequestQueue.Request> successor() {
    List<RequestQueue.Request> waiting = queue.inOrder();
    return waiting.stream()
        .filter(
            request ->
                request.from().precedence() == waiting.get(0).from().precedence()
                    && isPresent(request.from()))
        .findFirst();
  }

  /** Call it after each change. {@code soon} asks for a look within a quarter of a second. */
  void schedule(boolean soon) {
    callTheRoll();
    OptionalLong next =
        watched()
            .mapToLong(
                transmission -> Math.min(untilTooLong(transmission), untilLook(transmission)))
            .min();
    if (next.isEmpty()) {
      timer.stop();
    } else {
      timer.start(Duration.ofNanos(soon ? Math.min(TICK, next.getAsLong()) : next.getAsLong()));
    }
  }

  /** Other events restart the timer, and must not put the next roll call off. */
  private long untilLook(Transmission transmission) {
    long left = untilSilent(transmission);
    if (queue.size() <= 1) {
      return left;
    }
    return left > ROLL_CALL ? left - ROLL_CALL : Math.min(left, nextRollCall - call.loop.nanos());
  }

  void stop() {
    timer.stop();
  }
}
