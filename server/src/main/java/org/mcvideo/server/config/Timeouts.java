package org.mcvideo.server.config;

import java.time.Duration;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.mcvideo.media.call.CallSettings;

/**
 * How long the server waits for a party that may have gone. docs/reliability.md says what each
 * frees.
 *
 * @param media for transmitters, and for the controlling function of a temporary group
 * @param idleDialog without any packet from a peer, before it is probed in its dialog
 * @param probe for the answer to that probe
 * @param answer for a party whom someone is waiting for
 * @param callSetup for a controlling function's final response
 * @param reconnect between attempts to call a lost part of a temporary group
 * @param notification for which an undelivered MESSAGE is tried again
 * @param partnerRefresh between checks that another server still has an affiliation
 * @param position after which a location report is no longer used
 * @param registration the longest that a direct client's REGISTER is granted
 */
public record Timeouts(
    CallSettings.Silence media,
    Duration idleDialog,
    Duration probe,
    Duration answer,
    Duration callSetup,
    Duration reconnect,
    Duration notification,
    Duration partnerRefresh,
    Duration position,
    Duration registration) {
  public static final Timeouts DEFAULT = of(name -> Optional.empty());

  /** {@code attributes} gives those of the timeouts element, in seconds. */
  static Timeouts of(Function<String, Optional<String>> attributes) {
    BiFunction<String, Duration, Duration> read =
        (name, otherwise) ->
            attributes
                .apply(name)
                .map(text -> Duration.ofMillis(Math.round(Double.parseDouble(text) * 1000)))
                .orElse(otherwise);
    CallSettings.Silence silence = CallSettings.Silence.DEFAULT;
    return new Timeouts(
        new CallSettings.Silence(
            read.apply("silent-transmission", silence.transmission()),
            read.apply("silent-before-priority", silence.beforePriority()),
            read.apply("silent-partner", silence.partner())),
        read.apply("idle-dialog", Duration.ofSeconds(20)),
        read.apply("probe", Duration.ofSeconds(10)),
        read.apply("answer", Duration.ofSeconds(3)),
        read.apply("call-setup", Duration.ofSeconds(31)),
        read.apply("reconnect", Duration.ofSeconds(5)),
        read.apply("notification", Duration.ofSeconds(120)),
        read.apply("partner-refresh", Duration.ofSeconds(300)),
        read.apply("position", Duration.ofSeconds(600)),
        read.apply("registration", Duration.ofHours(1)));
  }
}
