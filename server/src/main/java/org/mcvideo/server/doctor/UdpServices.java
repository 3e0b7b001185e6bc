package org.mcvideo.server.doctor;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.net.PortUnreachableException;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.HexFormat;
import org.mcvideo.sip.message.Syntax;

/** The DNS server and the HEP collector, which are each tried with a datagram. */
final class UdpServices {
  /** A query for the root's NS records, without recursion: the server asks nobody else. */
  private static final byte[] DNS_QUERY =
      HexFormat.of().parseHex("6d63" + "0000" + "0001000000000000" + "00" + "0002" + "0001");

  /** How long an ICMP error may take. */
  private static final Duration REFUSAL = Duration.ofMillis(500);

  private static final int ATTEMPTS = 2;

  private enum Outcome {
    ANSWERED,
    SILENT,
    REFUSED,
    NO_ROUTE
  }

  private UdpServices() {}

  static Finding dns(InetSocketAddress server, Duration patience) {
    String subject = "DNS server " + Syntax.hostPort(server);
    Outcome outcome = Outcome.SILENT;
    for (int i = 0; i < ATTEMPTS && outcome == Outcome.SILENT; i++) {
      outcome = send(DNS_QUERY, server, patience.dividedBy(ATTEMPTS));
    }
    return outcome == Outcome.ANSWERED
        ? Finding.ok(subject, "it answers")
        : Finding.error(
            subject,
            describe(outcome),
            "Start the DNS server and let UDP through to it, or correct the dns-server of <sip>.");
  }

  /** HEP has no answers, so only a refusal says anything. */
  static Finding hep(InetSocketAddress collector) {
    String subject = "HEP collector " + Syntax.hostPort(collector);
    Outcome outcome = send(new byte[] {'\n'}, collector, REFUSAL);
    return outcome == Outcome.SILENT || outcome == Outcome.ANSWERED
        ? Finding.ok(subject, "a datagram was not refused; HEP has no answer that shows more")
        : Finding.error(subject, describe(outcome), "Start the collector, or correct <hep>.");
  }

  private static String describe(Outcome failure) {
    return switch (failure) {
      case REFUSED -> "nothing listens on that port";
      case NO_ROUTE -> "this host has no route to it";
      default -> "it does not answer";
    };
  }

  private static Outcome send(byte[] datagram, InetSocketAddress to, Duration patience) {
    try (var socket = new DatagramSocket()) {
      socket.connect(to);
      socket.setSoTimeout((int) patience.toMillis());
      socket.send(new DatagramPacket(datagram, datagram.length));
      socket.receive(new DatagramPacket(new byte[512], 512));
      return Outcome.ANSWERED;
    } catch (SocketTimeoutException e) {
      return Outcome.SILENT;
    } catch (PortUnreachableException e) {
      return Outcome.REFUSED;
    } catch (IOException | UncheckedIOException e) {
      return Outcome.NO_ROUTE;
    }
  }
}
