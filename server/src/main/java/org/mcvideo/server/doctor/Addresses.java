package org.mcvideo.server.doctor;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import org.mcvideo.media.net.Lane;
import org.mcvideo.server.config.PortRange;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.sip.message.Syntax;

/** The addresses that the server writes into SIP and SDP, and its media ports. */
final class Addresses {
  private static final int PORTS_OF_A_CALL = 6;

  /** Enough to show that the range can be used. */
  private static final int CALLS_TO_TRY = 100;

  private Addresses() {}

  static List<Finding> check(ServerSettings settings, boolean serverRuns) {
    List<Finding> found = new ArrayList<>();
    for (ServerSettings.Listen listen : settings.sip().listen()) {
      advertised("SIP", listen.address().getAddress(), listen.advertised()).ifPresent(found::add);
    }
    boolean remoteClients =
        settings.sip().listen().stream().anyMatch(each -> !each.advertised().isLoopbackAddress());
    for (ServerSettings.MediaAddress media : settings.media().addresses()) {
      String subject = "media " + Syntax.host(media.bound());
      if (!isOwn(media.bound())) {
        found.add(notOwn(subject, "<media>"));
        continue;
      }
      found.add(range(subject, media.bound(), settings.media().ports(), serverRuns));
      advertised("media", media.bound(), media.advertised()).ifPresent(found::add);
      if (remoteClients && media.advertised().isLoopbackAddress()) {
        found.add(
            Finding.error(
                subject,
                "SIP is offered to other hosts, but SDP would name a loopback address, so they get"
                    + " no video",
                "Put an address that they can reach in <media>."));
      }
    }
    return found;
  }

  static Finding notOwn(String subject, String element) {
    return Finding.error(
        subject,
        "this host has no such address",
        "Put one that \"ip address\" shows in "
            + element
            + ". The address of a NAT goes in the attribute advertise.");
  }

  private static Optional<Finding> advertised(String use, InetAddress bound, InetAddress told) {
    String subject = "advertised " + use + " address " + Syntax.host(told);
    if (told.equals(bound)) {
      return Optional.empty();
    }
    return Optional.of(
        told.isLoopbackAddress() || told.isMulticastAddress()
            ? Finding.error(
                subject,
                "what is sent there does not reach the server, which listens on "
                    + Syntax.host(bound),
                "Remove advertise, or set it to the outer address of your NAT.")
            : Finding.warning(
                subject,
                (isOwn(told)
                        ? "it is another address of this host"
                        : "it is not an address of this host")
                    + ", and only a try from outside shows whether it leads to the server",
                "Make sure that a NAT forwards the "
                    + use
                    + " ports, with their numbers, to "
                    + Syntax.host(bound)
                    + "."));
  }

  private static Finding range(
      String subject, InetAddress address, PortRange ports, boolean serverRuns) {
    int first = ports.lowest() + ports.lowest() % 2;
    int blocks = (ports.highest() - first - Lane.CONTROL.offset()) / PORTS_OF_A_CALL + 1;
    long free =
        IntStream.range(0, blocks)
            .map(block -> first + block * PORTS_OF_A_CALL)
            .filter(
                base -> Lane.ALL.stream().allMatch(lane -> canBind(address, base + lane.offset())))
            .limit(CALLS_TO_TRY)
            .count();
    if (free == 0) {
      return new Finding(
          serverRuns ? Finding.Level.WARNING : Finding.Level.ERROR,
          subject,
          "the ports " + ports + " have no room for " + (serverRuns ? "another" : "a") + " call",
          "Widen or move the ports of <media>, above 1023. \"ss -uanp\" shows who holds them.");
    }
    return Finding.ok(
        subject,
        "the ports "
            + ports
            + " have room for "
            + (free == CALLS_TO_TRY ? "at least " : "")
            + free
            + (free == 1 ? " call" : " calls"));
  }

  static boolean isOwn(InetAddress address) {
    return !address.isMulticastAddress() && canBind(address, 0);
  }

  private static boolean canBind(InetAddress address, int port) {
    try {
      new DatagramSocket(port, address).close();
      return true;
    } catch (IOException e) {
      return false;
    }
  }

  /** Connecting a UDP socket asks the routing table, and sends nothing. */
  static boolean hasRoute(InetAddress from, InetAddress to) {
    try (var socket = new DatagramSocket(0, from)) {
      socket.connect(new InetSocketAddress(to, 5060));
      return from.getClass() == to.getClass();
    } catch (IOException | UncheckedIOException e) {
      return false;
    }
  }
}
