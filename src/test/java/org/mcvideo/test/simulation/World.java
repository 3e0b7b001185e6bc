package org.mcvideo.test.simulation;

import io.netty.channel.Channel;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.mcvideo.runtime.ManualLoops;
import org.mcvideo.server.auth.LabKey;
import org.mcvideo.test.support.ConfigFolder;
import org.mcvideo.test.support.Lab;
import org.mcvideo.test.support.Programs;

/**
 * Two systems on one clock. The city controls the temporary groups. Starting a server takes longer
 * than a run, so a world serves many; each run ends by checking that it has left nothing behind.
 */
final class World implements AutoCloseable {
  /** The groups of one run. {@code temporary} is empty if there is no regrouping. */
  record Layout(
      String city,
      String county,
      String temporary,
      boolean marked,
      boolean prearranged,
      int slots) {}

  static final List<Layout> LAYOUTS =
      List.of(
          new Layout("marked-a", "marked-b", "marked", true, false, 1),
          new Layout("crew-a", "crew-b", "crews", true, true, 2),
          new Layout("called-a", "called-b", "called", false, false, 1),
          new Layout("shared-chat", "", "", false, false, 1),
          new Layout("shared-crew", "", "", false, true, 1));

  private static final String CITY = "city.example";
  private static final String COUNTY = "county.example";

  final ManualLoops loops = new ManualLoops();
  final Clock clock = new Clock(loops);
  final Network network;
  final Site city;
  final Site county;
  final List<Device> devices = new ArrayList<>();
  Random random;

  /** The device whose SIP socket is being opened. */
  Device booting;

  private final int number;
  private final Map<String, String> tokens = new HashMap<>();

  /** Every address that a device has had in this run. */
  final Set<InetSocketAddress> sipAddresses = new HashSet<>();

  /** Worlds that run at once need different numbers, which keep their sockets apart. */
  World(Path folder, int number) throws IOException {
    this.number = number;
    network = new Network(loops, clock, this::claim);
    var cityAddress =
        new InetSocketAddress(
            "127.14." + number + ".1", Programs.freePort("127.14." + number + ".1"));
    var countyAddress =
        new InetSocketAddress(
            "127.14." + number + ".2", Programs.freePort("127.14." + number + ".2"));
    city = site(folder, CITY, cityAddress, COUNTY, countyAddress);
    county = site(folder, COUNTY, countyAddress, CITY, cityAddress);
  }

  List<Site> sites() {
    return List.of(city, county);
  }

  private Network.Socket claim(InetSocketAddress address, Channel channel) {
    for (Site site : sites()) {
      if (site.address.getAddress().equals(address.getAddress())) {
        return new Network.Socket(site, address, channel, site.life());
      }
    }
    Device device =
        booting != null
            ? booting.at(address)
            : devices.get((address.getPort() - firstPort(0)) / Device.PORTS);
    return new Network.Socket(device, address, channel, device.life());
  }

  int firstPort(int device) {
    return 10_000 + (number * 6 + device) * Device.PORTS;
  }

  String token(Site site, String user) {
    return tokens.computeIfAbsent(
        user,
        key -> {
          try {
            return LabKey.open(Lab.DATA)
                .token(
                    site.config.server().tokens().orElseThrow(),
                    user,
                    loops.now(),
                    Duration.ofDays(36_500));
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        });
  }

  private Site site(
      Path folder, String domain, InetSocketAddress own, String other, InetSocketAddress partner)
      throws IOException {
    var config =
        new ConfigFolder(folder.resolve(domain))
            .inDomain(domain)
            .withoutIms()
            .onPort(own.getPort());
    config
        .edit("server.xml", "127.0.0.1", own.getHostString())
        .edit("server.xml", "<sip>", "<sip probe-interval=\"2000000000\">")
        .with(
            """
            <systems><system name="%1$s" mutual-aid="true"><peer address="%2$s"/><next-hop>sip:%2$s:%3$d</next-hop>
            <participating>sip:participating@%1$s</participating><controlling>sip:controlling@%1$s</controlling>
            <terminating>sip:terminating@%1$s</terminating><groups>%1$s</groups><users>%1$s</users></system></systems>\
            """
                .formatted(other, partner.getHostString(), partner.getPort()));
    String profile = config.read("users/alice.xml");
    for (String name : List.of("erin", "frank")) {
      config.write(
          "users/" + name + ".xml",
          profile.replace("sip:alice@" + domain, "sip:" + name + "@" + COUNTY));
    }
    for (Layout layout : LAYOUTS) {
      writeGroups(config, domain, layout);
    }
    Path data = Files.createDirectories(folder.resolve(domain + "-data"));
    LabKey.open(Lab.DATA);
    Files.copy(Lab.DATA.resolve("lab-token-key.json"), data.resolve("lab-token-key.json"));
    return new Site(this, domain, own, config.load(), data);
  }

  private static void writeGroups(ConfigFolder config, String domain, Layout layout) {
    String mark =
        layout.marked()
            ? "<gi:on-network-regrouped temporary-MCPTT-group-ID=\"sip:"
                + layout.temporary()
                + "@"
                + CITY
                + "\"/>"
            : "";
    List<String> county = List.of("erin@" + COUNTY, "frank@" + COUNTY);
    if (domain.equals(CITY)) {
      List<String> members =
          Stream.concat(
                  Stream.of("alice", "bob", "carol").map(name -> name + "@" + CITY),
                  county.stream())
              .toList();
      writeGroup(config, layout, layout.city(), layout.prearranged(), members, mark);
    }
    if (layout.temporary().isEmpty()) {
      return;
    }
    if (domain.equals(COUNTY)) {
      writeGroup(config, layout, layout.county(), false, county, mark);
    } else {
      writeGroup(
          config,
          layout,
          layout.temporary(),
          false,
          List.of("dispatch@" + CITY),
          """
          <gi:on-network-temporary><gi:constituent-MCPTT-group-IDs><gi:constituent-MCPTT-group-ID>sip:%s@%s</gi:constituent-MCPTT-group-ID>
          <gi:constituent-MCPTT-group-ID>sip:%s@%s</gi:constituent-MCPTT-group-ID></gi:constituent-MCPTT-group-IDs></gi:on-network-temporary>\
          """
              .formatted(layout.city(), CITY, layout.county(), COUNTY));
    }
  }

  private static void writeGroup(
      ConfigFolder config,
      Layout layout,
      String name,
      boolean prearranged,
      List<String> members,
      String more) {
    String list =
        members.stream()
            .map(
                member ->
                    "<entry uri=\"sip:"
                        + member
                        + "\"><gi:user-priority>5</gi:user-priority></entry>")
            .collect(Collectors.joining());
    config.write(
        "groups/" + name + ".xml",
        config
            .read("groups/fire-chat.xml")
            .replace("fire-chat", name)
            .replaceFirst("(?s)<list>.*</list>", "<list>" + list + "</list>" + more)
            .replace("invite-members>false", "invite-members>" + prearranged)
            .replace("members>2<", "members>" + layout.slots() + "<"));
  }

  @Override
  public void close() {
    devices.forEach(Device::switchOff);
    try (loops) {
      sites().forEach(Site::stop);
    }
  }
}
