package org.mcvideo.server.trace;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.call.ControlLog;
import org.mcvideo.media.control.ControlCodec;
import org.mcvideo.runtime.Printable;
import org.mcvideo.server.core.Views;
import org.mcvideo.sip.message.RawMessage;
import org.mcvideo.sip.message.Syntax;

/** A trace at one moment, as a ladder or a capture file. Nothing secret leaves it. */
public final class Recording {
  private record Message(String party, Packet packet, Views.@Nullable Refusal refusal) {}

  private final List<Message> sip;
  private final List<ControlLog.Entry> control;

  private final List<Views.Step> expiries;

  Recording(Trace trace) {
    expiries = List.copyOf(trace.expiries);
    sip =
        trace.entries.stream()
            .map(
                entry ->
                    new Message(
                        entry.dialog().party.isEmpty()
                            ? Syntax.hostPort(entry.packet().remote())
                            : entry.dialog().party,
                        entry.packet(),
                        entry.refusal()))
            .toList();
    control = trace.control == null ? List.of() : trace.control.entries();
  }

  public List<Views.Step> ladder() {
    return Stream.concat(
            Stream.concat(expiries.stream(), sip.stream().map(Recording::step)),
            control.stream()
                .map(
                    entry ->
                        new Views.Step(
                            entry.time(),
                            "control",
                            entry.sent(),
                            entry.user().isEmpty() ? Syntax.hostPort(entry.remote()) : entry.user(),
                            entry.message().type().title(),
                            entry.message().toString())))
        .sorted(Comparator.comparing(Views.Step::time))
        .toList();
  }

  private static Views.Step step(Message message) {
    Packet packet = message.packet().redacted();
    Views.Refusal refusal = message.refusal();
    if (refusal != null) {
      return new Views.Step(
          packet.time(),
          "refusal",
          true,
          message.party(),
          refusal.response(),
          "The check \"" + refusal.check() + "\" failed (clause " + refusal.clause() + ").");
    }
    var raw = new RawMessage(packet.bytes());
    String label =
        raw.isResponse()
            ? raw.startLine().replaceFirst("^\\S+ ", "")
                + " ("
                + raw.headers().first("CSeq").orElse("").replaceFirst("^\\d+\\s+", "")
                + ")"
            : raw.startLine().split(" ", 2)[0];
    return new Views.Step(
        packet.time(),
        "sip",
        packet.sent(),
        message.party(),
        Printable.of(label),
        new String(packet.bytes(), UTF_8));
  }

  public byte[] pcap() {
    return Pcap.of(
        Stream.concat(
                sip.stream()
                    .filter(message -> message.refusal() == null)
                    .map(message -> message.packet().redacted()),
                control.stream()
                    .map(
                        entry ->
                            new Packet(
                                entry.time(),
                                entry.sent(),
                                entry.local(),
                                entry.remote(),
                                ControlCodec.encode(entry.message()))))
            .sorted(Comparator.comparing(Packet::time))
            .toList());
  }
}
