package org.mcvideo.test.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.AppenderBase;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.mcvideo.server.auth.LabKey;
import org.mcvideo.test.support.Lab;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * -Dseeds=N runs N seeds from -Dseed=FIRST, and -Dseed=A,B runs those. A failure prints a ladder.
 */
class SimulationTest {
  /** Seeds beyond the first 400 that reach a rare case. */
  private static final long[] REVEALING = {
    8293, 9577, 10499, 10864, 11203, 11404, 11902, 12543, 20309, 21942, 22776, 23189, 23790, 23846,
    27035, 29255, 31421, 35816, 37247, 42243, 46695, 47444, 60562, 73760, 81221, 84070, 89525,
    92750, 95792
  };

  /** A world keeps a little of each device that it has had. */
  private static final int RUNS_PER_WORLD = 2500;

  private static final long[] LIST = seeds();
  private static final int SEEDS = LIST.length;
  private static final int MAX_FAILURES = Integer.getInteger("failures", 1);
  private static final int THREADS =
      Math.min(SEEDS, Math.min(12, Runtime.getRuntime().availableProcessors()));

  @TempDir Path folder;

  private final Simulation.Tally tally = new Simulation.Tally();
  private final AtomicInteger next = new AtomicInteger();
  private final List<String> failures = new CopyOnWriteArrayList<>();

  /** A world runs on one thread, so what that thread logs is the world's. */
  private final ThreadLocal<List<String>> errors = ThreadLocal.withInitial(ArrayList::new);

  @Test
  void anEmergencyAlwaysGetsThrough() throws Exception {
    var root = (ch.qos.logback.classic.Logger) LoggerFactory.getLogger(Logger.ROOT_LOGGER_NAME);
    var appender =
        new AppenderBase<ILoggingEvent>() {
          @Override
          protected void append(ILoggingEvent event) {
            if (event.getLevel() == Level.ERROR || event.getThrowableProxy() != null) {
              errors.get().add(event.getFormattedMessage());
            }
          }
        };
    appender.start();
    root.addAppender(appender);
    LabKey.open(Lab.DATA);
    long start = System.nanoTime();
    try {
      List<CompletableFuture<Void>> workers =
          IntStream.range(0, THREADS)
              .mapToObj(
                  number ->
                      CompletableFuture.runAsync(
                          () -> work(number), task -> new Thread(task).start()))
              .toList();
      workers.forEach(CompletableFuture::join);
    } finally {
      root.detachAppender(appender);
    }
    System.out.printf(
        "%d seeds from %d in %d s, %d failed: %s%n",
        Math.min(SEEDS, next.get()),
        LIST[0],
        TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - start),
        failures.size(),
        tally);
    assertThat(failures).isEmpty();
    if (SEEDS >= 100) {
      assertThat(List.of(tally.grants, tally.notified, tally.deadDevices, tally.crashes))
          .as("what the runs covered")
          .allMatch(count -> count.get() > SEEDS / 50);
    }
  }

  private static long[] seeds() {
    String named = System.getProperty("seed");
    long[] given =
        Stream.of((named == null ? "1" : named).split(",")).mapToLong(Long::parseLong).toArray();
    if (named == null && Long.getLong("seeds") == null) {
      return LongStream.concat(LongStream.rangeClosed(1, 400), LongStream.of(REVEALING)).toArray();
    }
    long count = Long.getLong("seeds", 1);
    return given.length > 1 ? given : LongStream.range(given[0], given[0] + count).toArray();
  }

  /** A world in which a run has failed may hold anything, so the next run gets a new one. */
  private void work(int number) {
    boolean more = true;
    while (more) {
      try (var world = new World(Files.createTempDirectory(folder, "world"), number)) {
        more = runUntilFailure(world);
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }

  private boolean runUntilFailure(World world) {
    int runs = 0;
    for (int index = next.getAndIncrement();
        index < SEEDS && failures.size() < MAX_FAILURES;
        index = next.getAndIncrement()) {
      long seed = LIST[index];
      errors.get().clear();
      try {
        new Simulation(world, seed, tally).run();
        assertThat(errors.get()).as("errors in the log").isEmpty();
      } catch (AssertionError | RuntimeException e) {
        String trace =
            e instanceof RuntimeException
                ? ch.qos.logback.classic.spi.ThrowableProxyUtil.asString(
                    new ch.qos.logback.classic.spi.ThrowableProxy(e))
                : "";
        String failure =
            "seed " + seed + ": " + String.valueOf(e.getMessage()).replaceAll("\\s+", " ");
        failures.add(failure);
        System.out.printf("%s%s%nFAILED %s%n", world.network.ladder(), trace, failure);
        return true;
      }
      if (SEEDS == 1) {
        System.out.print(world.network.ladder());
      } else if (seed % 5_000 == 0) {
        System.out.println("at seed " + seed);
      }
      if (++runs == RUNS_PER_WORLD) {
        return true;
      }
    }
    return false;
  }
}
