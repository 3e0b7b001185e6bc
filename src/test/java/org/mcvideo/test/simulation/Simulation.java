package org.mcvideo.test.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.mcvideo.client.ClientCall;
import org.mcvideo.client.Event;
import org.mcvideo.media.call.MediaCall;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.media.control.FieldId;
import org.mcvideo.media.control.MessageType;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.server.controlling.Operations;
import org.mcvideo.server.core.Views;
import org.mcvideo.sip.message.RawMessage;
import org.mcvideo.test.support.Lab;

/**
 * One seeded run: users act at random while the network and the parties fail, and then all is
 * checked.
 */
final class Simulation implements Network.Observer {
  /** What the runs have covered. Safe on any thread. */
  static final class Tally {
    final AtomicLong grants = new AtomicLong();
    final AtomicLong slowestGrant = new AtomicLong();
    final AtomicLong notified = new AtomicLong();
    final AtomicLong views = new AtomicLong();
    final AtomicLong requests = new AtomicLong();
    final AtomicLong deadDevices = new AtomicLong();
    final AtomicLong crashes = new AtomicLong();

    void granted(long millis) {
      grants.incrementAndGet();
      slowestGrant.accumulateAndGet(millis, Math::max);
    }

    void reached() {
      notified.incrementAndGet();
    }

    @Override
    public String toString() {
      return "%s emergencies granted, the slowest in %s ms; %s members reached; %s views compared; %s requests answered; %s devices lost for good; %s server crashes"
          .formatted(grants, slowestGrant, notified, views, requests, deadDevices, crashes);
    }
  }

  private static final int ACTING = 8000;

  private final World world;
  private final long seed;
  private final Random random;
  private final Tally tally;
  private final World.Layout layout;
  private final Emergencies emergencies;
  private final Map<String, Network.Socket> unanswered = new HashMap<>();
  private final Map<String, Device> emergencyInvites = new HashMap<>();
  private final Set<String> answered = new HashSet<>();

  Simulation(World world, long seed, Tally tally) {
    this.world = world;
    this.seed = seed;
    this.tally = tally;
    random = new Random(new java.util.SplittableRandom(seed).nextLong());
    layout = World.LAYOUTS.get(random.nextInt(World.LAYOUTS.size()));
    emergencies = new Emergencies(world, layout, tally);
    world.random = random;
    world.loops.seed(seed);
    world.network.begin(random, this);
  }

  void run() {
    setUp();
    boolean cancels = random.nextBoolean();
    int at = 0;
    for (int action = 0; action < 12 && at < ACTING; action++) {
      // Many actions come within one round trip of the last, so that their messages cross.
      at += random.nextInt(3) == 0 ? random.nextInt(30) : random.nextInt(1500);
      world.clock.after(
          at, () -> act(world.devices.get(random.nextInt(world.devices.size())), cancels));
    }
    world.network.disturb(1 + random.nextInt(5), 0.04);
    world.clock.run(at + 1000, 50, emergencies::check);
    world.network.disturb(0, 0);
    world.clock.run(3500, 50, emergencies::check);
    world.devices.stream().filter(device -> device.ready).forEach(Device::stopTransmitting);
    // The dead take a probe and an invitation to be given up. Otherwise only retries are left.
    boolean losses = world.network.hasFailedAParty();
    world.clock.run(losses ? 75_000 : 9000, 500, () -> {});
    check();
    tearDown();
  }

  private void setUp() {
    Site city = world.city;
    Site county = world.county;
    for (Site site : world.sites()) {
      site.failedAt = -1;
      if (!site.isAlive()) {
        site.start();
      }
    }
    world.devices.clear();
    world.sipAddresses.clear();
    SessionType type = layout.prearranged() ? SessionType.PREARRANGED : SessionType.CHAT;
    add("alice", city, city, layout.city(), type);
    add(random.nextInt(3) == 0 ? "carol" : "bob", city, city, layout.city(), type);
    for (String name : List.of("erin", "frank")) {
      if (layout.temporary().isEmpty() || (name.equals("frank") && random.nextInt(3) == 0)) {
        add(name, county, city, layout.city(), type);
      } else {
        add(name, county, county, layout.county(), SessionType.CHAT);
      }
    }
    if (!layout.temporary().isEmpty() && !layout.marked()) {
      add("dispatch", city, city, layout.temporary(), SessionType.CHAT);
    }
    world.network.note(() -> "*** " + layout);
    world.devices.forEach(Device::boot);
    world.clock.run(300, 100, () -> {});
    for (Device device : world.devices) {
      assertThat(device.ready).as("%s is ready", device.name()).isTrue();
      if (random.nextInt(3) == 0 || device.name().equals("dispatch")) {
        device.join();
      }
    }
    world.clock.run(random.nextBoolean() ? 10 : 300, 100, () -> {});
  }

  private void add(String name, Site home, Site controller, String group, SessionType type) {
    var device = new Device(world, name, home, controller, group, type);
    device.onEvent(
        event -> {
          if (event.kind() == Event.Kind.FAILED) {
            emergencies.onFailed(device);
          } else if (event.kind() == Event.Kind.LEFT && device.client.currentCall().isEmpty()) {
            device.granted = false;
          }
        });
    world.devices.add(device);
  }

  private void act(Device device, boolean cancels) {
    int choice = random.nextInt(16);
    boolean alert = random.nextBoolean();
    if (!device.ready || device.isCalling()) {
      return;
    }
    Optional<ClientCall> call = device.call();
    if (choice < 4) {
      act(device, "presses emergency", () -> emergencies.press(device, alert));
    } else if (choice == 4) {
      act(device, "raises imminent peril", () -> device.raise(Urgency.IMMINENT_PERIL, false));
    } else if (choice == 5) {
      act(
          device,
          alert ? "raises an alert" : "cancels an alert",
          () -> device.client.alert(device.group, alert));
    } else if (call.isEmpty()) {
      act(device, "joins", device::join);
    } else if (choice < 9 && cancels && call.get().urgency() != Urgency.NORMAL) {
      emergencies.onCancel();
      act(device, "cancels", () -> call.get().cancelPriority(alert));
    } else if (choice < 13) {
      act(device, "asks to transmit", device::transmit);
    } else if (choice < 15) {
      act(device, "stops transmitting", device::stopTransmitting);
    } else {
      act(device, "leaves", device::leave);
    }
  }

  private void act(Device device, String what, Runnable action) {
    world.network.note(() -> "*** " + device.name() + " " + what);
    action.run();
  }

  @Override
  public void onSent(Packet packet, Party to) {
    if (packet.isControl() && to instanceof Device device) {
      MessageType type = packet.control().type();
      if (type == MessageType.CONNECT
          && packet.control().text(FieldId.MCPC_INVITING_USER).isEmpty()) {
        emergencies.onAccepted(device);
      }
      device.granted =
          type == MessageType.TRANSMISSION_GRANTED
              || (device.granted && type != MessageType.TRANSMISSION_REVOKED);
    } else if (packet.isSip()
        && !packet.isRequest()
        && packet.bytes()[8] != '1'
        && packet.from().owner() instanceof Site) {
      answered.add(packet.transaction());
      Device raiser = emergencyInvites.remove(packet.transaction());
      if (raiser != null && packet.bytes()[8] == '2') {
        emergencies.onAccepted(raiser);
      }
    }
  }

  @Override
  public void onDelivered(Packet packet, Network.Socket to) {
    if (packet.isRequest() && to.owner() instanceof Site && !packet.method().equals("ACK")) {
      unanswered.put(packet.transaction(), to);
      if (packet.from().owner() instanceof Device device && packet.text().contains("mcpttp.15")) {
        emergencies.onRequestArrived(device);
        if (packet.method().equals("INVITE") && !answered.contains(packet.transaction())) {
          emergencyInvites.put(packet.transaction(), device);
        }
      }
    }
  }

  /** A user who declines a call has seen what it is about. */
  @Override
  public void onRefused(Packet packet, Party to, int status) {
    if (to instanceof Device device && (status == 486 || status == 603)) {
      device.knowledge.learn(new RawMessage(packet.bytes()).message());
    }
  }

  /** A loop inside one server never gives the thread back, so only the end of the JVM stops it. */
  @Override
  public void onRunaway() {
    world.network.ladder().lines().limit(2000).forEach(System.out::println);
    System.out.printf("FAILED seed %d: the messages never stop%n", seed);
    System.out.flush();
    System.exit(1);
  }

  private void check() {
    List<Device> living =
        world.devices.stream()
            .filter(
                device -> device.isAlive() && device.home.isAlive() && device.controller.isAlive())
            .toList();
    boolean whole = world.sites().stream().allMatch(site -> site.failedAt < 0);
    emergencies.checkReach(living, site -> whole && (layout.marked() || isMerged()));
    living.forEach(device -> checkView(device, whole));
    for (Site site : world.sites()) {
      if (site.isAlive()) {
        checkNothingIsHeldForTheDead(site, living);
      }
      tally.crashes.addAndGet(site.failedAt < 0 ? 0 : 1);
    }
    tally.deadDevices.addAndGet(world.devices.stream().filter(device -> !device.isAlive()).count());
  }

  private boolean isMerged() {
    return !layout.temporary().isEmpty()
        && world.city.group(world.city.id(layout.temporary())).call() != null;
  }

  /** A crash can lose a cancellation that was on its way to a member outside the call. */
  private void checkView(Device device, boolean whole) {
    assertThat(device.ready).as("%s is authorised and affiliated", device.name()).isTrue();
    Urgency level =
        Urgency.valueOf(
            device
                .controller
                .group(device.group)
                .priority()
                .toUpperCase(Locale.ROOT)
                .replace('-', '_'));
    Set<String> alerts =
        device.controller.operate(Operations::alerts).stream()
            .filter(alert -> alert.group().equals(device.group) && !alert.user().equals(device.id))
            .map(Views.Alert::user)
            .collect(Collectors.toSet());
    Set<String> known = new TreeSet<>(device.knowledge.alerts);
    known.remove(device.id);
    if (device.controller.failedAt < 0 || level == Urgency.EMERGENCY) {
      assertThat(device.knowledge.level)
          .as("the state that %s knows", device.name())
          .isEqualTo(level);
    }
    if (device.controller.failedAt >= 0) {
      known.retainAll(alerts);
    }
    assertThat(known).as("the alerts that %s knows", device.name()).isEqualTo(alerts);
    device
        .call()
        .ifPresent(
            call ->
                assertThat(call.urgency())
                    .as("the state of %s's call", device.name())
                    .isEqualTo(level));
    if (whole && isMerged()) {
      assertThat(world.city.group(world.city.id(layout.temporary())).priority())
          .as("the temporary group's state, beside that of %s", device.group)
          .isEqualTo(device.controller.group(device.group).priority());
    }
    tally.views.incrementAndGet();
  }

  private void checkNothingIsHeldForTheDead(Site site, List<Device> living) {
    List<Views.Call> calls = site.calls();
    List<String> users = world.devices.stream().map(device -> device.id).toList();
    assertThat(
            calls.stream()
                .flatMap(call -> call.participants().stream())
                .filter(
                    participant ->
                        users.contains(participant.user()) && participant.state().equals("joined"))
                .map(Views.Participant::user))
        .as("the participants at %s", site.name())
        .containsExactlyInAnyOrderElementsOf(
            living.stream()
                .filter(device -> device.controller == site && device.call().isPresent())
                .map(device -> device.id)
                .toList());
    assertThat(
            calls.stream()
                .flatMap(
                    call ->
                        Stream.concat(
                            call.transmitters().stream().map(MediaCall.Transmitter::user),
                            call.waiting().stream())))
        .as("those who transmit or wait at %s", site.name())
        .isSubsetOf(living.stream().map(device -> device.id).toList());
    assertThat(Lab.metric(site.server, "pre_established_sessions"))
        .as("the pre-established sessions at %s", site.name())
        .isLessThanOrEqualTo(
            world.devices.stream()
                .filter(device -> device.home == site && device.isAlive() && device.preEstablished)
                .count());
  }

  /**
   * Everyone vanishes and an operator clears what stands. In the end the servers must hold nothing.
   */
  private void tearDown() {
    world.network.note(() -> "*** the end");
    world.sites().stream().filter(site -> !site.isAlive()).forEach(Site::start);
    world.devices.stream().filter(Device::isAlive).forEach(device -> device.client.logOff());
    world.clock.run(100, 100, () -> {});
    world.devices.forEach(Device::switchOff);
    for (int round = 0; round < 3; round++) {
      world.sites().forEach(this::clear);
      world.clock.run(round == 0 ? 100 : 36_000, 500, () -> {});
    }
    world.clock.run(3_700_000, 3_700_000, () -> {}); // The registrations of the dead lapse.
    boolean empty = false;
    for (int round = 0; round < 6 && !empty; round++) {
      world.clock.run(36_000, 500, () -> {});
      empty = isEmpty();
    }
    for (Site site : empty ? List.<Site>of() : world.sites()) {
      assertThat(held(site)).as("what %s holds in the end", site.name()).isEmpty();
    }
    for (Device device : world.devices) {
      assertThat(device.controller.group(device.group).affiliated())
          .as("users affiliated to %s in the end", device.group)
          .isZero();
    }
    assertThat(world.loops.bufferBytes()).as("bytes in Netty buffers").isZero();
    unanswered
        .entrySet()
        .removeIf(
            request ->
                answered.contains(request.getKey()) || !request.getValue().open().getAsBoolean());
    assertThat(unanswered.keySet()).as("requests without a final response").isEmpty();
    tally.requests.addAndGet(answered.size());
  }

  private void clear(Site site) {
    site.operate(
        operations -> {
          for (String name : List.of(layout.temporary(), layout.city(), layout.county())) {
            site.config
                .group(site.id(name))
                .ifPresent(
                    document -> {
                      if (operations.hasPriority(document)) {
                        operations.cancelEmergency(document.id(), "operator");
                      }
                      Optional.ofNullable(operations.group(document).call())
                          .ifPresent(call -> operations.endCall(call, "operator"));
                    });
          }
          while (!operations.alerts().isEmpty()) {
            operations.cancelAlert(
                operations.alerts().get(0).group(), operations.alerts().get(0).user(), "operator");
          }
          return true;
        });
  }

  private boolean isEmpty() {
    return world.sites().stream().allMatch(site -> held(site).isEmpty());
  }

  private static Map<String, Long> held(Site site) {
    Map<String, Long> held = new TreeMap<>();
    Map<String, Long> all;
    try {
      all = site.server.metrics();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    for (String gauge :
        List.of(
            "sip_dialogs",
            "sip_transactions",
            "calls",
            "emergencies",
            "media_ports",
            "pre_established_sessions",
            "bindings",
            "timers")) {
      long idle = gauge.equals("timers") ? 1 : 0; // The probe of the next hop.
      if (all.get("mcvideo_" + gauge) != idle) {
        held.put(gauge, all.get("mcvideo_" + gauge));
      }
    }
    return held;
  }
}
