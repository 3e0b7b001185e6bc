package org.mcvideo.test.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.mcvideo.test.support.Needs;
import org.mcvideo.test.support.Programs;

/**
 * Real processes on the real clock. The times are printed, and held to their limits only with
 * -Dtimed=true, since they depend on the machine. DeadPartiesTest has them on the injected clock.
 */
class KilledCameraTest extends FaultTest {
  @TempDir Path received;

  private final List<Process> processes = new ArrayList<>();

  @AfterEach
  void stopProcesses() {
    processes.forEach(Programs::stop);
  }

  @ParameterizedTest
  @CsvSource({"join solo, 12000", "emergency join solo, 3000"})
  void theQueuedMembersVideoDecodesAtAThird(String join, long limit) throws Exception {
    Needs.program("ffmpeg");
    lab.startProcess();
    BufferedReader carol = client("carol", "--join", SOLO, "--receive", received).inputReader();
    Programs.awaitLine(carol, "joined");
    Process alice = camera("alice", join);
    Programs.awaitLine(alice.inputReader(), "granted");
    Programs.awaitLine(carol, "carol-from-alice");
    Programs.awaitLine(camera("bob", join).inputReader(), "queued");
    // Three seconds more of video: longer than any silence that a priority request waits for.
    Path fromAlice = received.resolve("carol-from-alice.h264");
    awaitPictures(fromAlice, pictures(fromAlice) + 75);
    Path fromBob = received.resolve("carol-from-bob.h264");
    assertThat(fromBob).as("a living camera keeps its transmission").doesNotExist();

    long killed = System.nanoTime();
    alice.destroyForcibly();
    Programs.awaitLine(carol, "carol-from-bob");
    awaitPictures(fromBob, 1);
    long millis = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - killed);

    System.out.printf("%s: the first picture decodes %d ms after kill -9%n", join, millis);
    if (Boolean.getBoolean("timed")) {
      assertThat(millis).isLessThan(limit);
    }
  }

  private static void awaitPictures(Path recording, long count) {
    long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(60);
    while (pictures(recording) < count) {
      assertThat(System.nanoTime() - deadline)
          .as("%d pictures in %s", count, recording)
          .isNegative();
    }
  }

  /** The recording is still growing, so its last picture may be cut off, and does not count. */
  private static long pictures(Path recording) {
    Programs.Result decoded =
        Programs.run(
            "ffmpeg",
            "-nostdin",
            "-v",
            "error",
            "-f",
            "h264",
            "-i",
            recording,
            "-f",
            "framemd5",
            "-");
    return Math.max(0, decoded.out().lines().filter(line -> line.startsWith("0,")).count() - 1);
  }

  private Process camera(String user, String join) throws IOException {
    int port = Programs.freePort("127.0.0.1");
    String ffmpeg =
        "ffmpeg -nostdin -v error -re -f lavfi -i testsrc=size=640x360:rate=25 -t 120 -c:v libx264"
            + " -preset ultrafast -profile:v baseline -pix_fmt yuv420p -tune zerolatency -g 25"
            + " -bsf:v dump_extra -f rtp rtp://127.0.0.1:%d?pkt_size=1200".formatted(port);
    start(List.of(ffmpeg.split(" ")));
    return client(user, "-e", join, "--transmit", "rtp:" + port);
  }

  private Process client(String user, Object... options) throws IOException {
    List<String> command =
        Programs.mcvideo(
            "client", user, "--config", lab.config.path, "--data", lab.data(lab.config));
    List.of(options).forEach(option -> command.add(option.toString()));
    return start(command);
  }

  private Process start(List<String> command) throws IOException {
    Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
    processes.add(process);
    return process;
  }
}
