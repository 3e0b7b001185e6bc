package org.mcvideo.client.video;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.net.Lane;
import org.mcvideo.media.video.Frame;
import org.mcvideo.media.video.H264Payload;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Timer;

/** Sends frames at a steady rate. */
public final class Player implements MediaSource {
  private static final int CLOCK_RATE = 90_000;

  /** Frames on demand. */
  public interface Frames {
    /** Empty at the end. A source that can makes the frame a keyframe when asked. */
    Optional<Frame> next(boolean keyframe);
  }

  private final Frames frames;
  private final int perSecond;
  private final Duration lead;
  private @Nullable Timer timer;
  private boolean keyframeWanted;
  private long startedAt;
  private int sent;

  /** {@code lead} passes before the first frame, so that receivers who ask at once miss nothing. */
  public Player(Frames frames, int perSecond, Duration lead) {
    this.frames = frames;
    this.perSecond = perSecond;
    this.lead = lead;
  }

  /**
   * The frames of an Annex B file, with the parameter sets repeated before each keyframe for late
   * joiners.
   */
  public static Frames file(Path file) throws IOException {
    List<Frame> all = Frame.split(Files.readAllBytes(file));
    if (all.isEmpty() || !all.get(0).has(Frame.SPS)) {
      throw new IOException(
          file
              + " is not a raw H.264 stream; make one with: ffmpeg -i INPUT -c:v libx264 -profile:v"
              + " baseline -f h264 OUTPUT.h264");
    }
    List<byte[]> parameterSets =
        all.get(0).units().stream()
            .filter(unit -> Frame.type(unit) == Frame.SPS || Frame.type(unit) == Frame.PPS)
            .toList();
    Iterator<Frame> rest =
        all.stream()
            .map(
                frame ->
                    frame.has(Frame.IDR) && !frame.has(Frame.SPS)
                        ? new Frame(
                            Stream.concat(parameterSets.stream(), frame.units().stream()).toList())
                        : frame)
            .iterator();
    return keyframe -> rest.hasNext() ? Optional.of(rest.next()) : Optional.empty();
  }

  @Override
  public void start(Loop loop, MediaSource.Output output, Runnable onFinished) {
    // A source that starts again goes on from its next frame, at the same pace.
    startedAt = loop.nanos() + lead.toNanos() - sent * 1_000_000_000L / perSecond;
    keyframeWanted |= sent > 0;
    timer =
        loop.timer(
            () -> {
              Optional<Frame> frame = frames.next(keyframeWanted);
              keyframeWanted = false;
              if (frame.isEmpty()) {
                onFinished.run();
                return;
              }
              List<byte[]> payloads = H264Payload.packetise(frame.get());
              for (int i = 0; i < payloads.size(); i++) {
                output.send(
                    Lane.VIDEO,
                    i == payloads.size() - 1,
                    sent * (CLOCK_RATE / perSecond),
                    payloads.get(i));
              }
              requireNonNull(timer)
                  .start(
                      Duration.ofNanos(
                          Math.max(
                              0, startedAt + ++sent * 1_000_000_000L / perSecond - loop.nanos())));
            });
    timer.start(lead);
  }

  @Override
  public void requestKeyframe() {
    keyframeWanted = true;
  }

  @Override
  public void stop() {
    if (timer != null) {
      timer.stop();
    }
  }
}
