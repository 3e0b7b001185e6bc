package org.mcvideo.test.simulation;

import java.time.Duration;
import java.util.Comparator;
import java.util.PriorityQueue;
import org.mcvideo.runtime.ManualLoops;

/** The simulation's own events, on the clock that it shares with the servers and clients. */
final class Clock {
  private record Due(long millis, long order, Runnable action) {}

  private final ManualLoops loops;
  private final PriorityQueue<Due> events =
      new PriorityQueue<>(Comparator.comparingLong(Due::millis).thenComparingLong(Due::order));
  private long millis;
  private long order;

  Clock(ManualLoops loops) {
    this.loops = loops;
  }

  long millis() {
    return millis;
  }

  void after(long delay, Runnable action) {
    events.add(new Due(millis + delay, ++order, action));
  }

  /** Timers fire up to {@code step} late. */
  void run(long time, long step, Runnable eachStep) {
    long end = millis + time;
    loops.settle();
    while (millis < end) {
      long next =
          Math.min(Math.min(end, millis + step), events.isEmpty() ? end : events.peek().millis());
      long jump = next - millis;
      millis = next;
      loops.jump(Duration.ofMillis(jump));
      while (!events.isEmpty() && events.peek().millis() <= millis) {
        events.remove().action().run();
        loops.settle();
      }
      eachStep.run();
    }
  }
}
