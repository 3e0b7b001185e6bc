package org.mcvideo.test.simulation;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.mcvideo.client.CallOptions;
import org.mcvideo.client.ClientCall;
import org.mcvideo.client.ClientListener;
import org.mcvideo.client.ClientSettings;
import org.mcvideo.client.Event;
import org.mcvideo.client.McvideoClient;
import org.mcvideo.client.video.MediaSource;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.media.net.Drops;
import org.mcvideo.media.net.Lane;
import org.mcvideo.media.net.PortPool;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Loops;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.xml.body.Param;

/** A user with the reference client. A reboot keeps the client ID and nothing else. */
final class Device implements Party {
  static final int PORTS = 120;

  final String id;
  final Site home;
  final Site controller;
  final String group;
  final boolean preEstablished;
  Knowledge knowledge;

  /** The emergencies that it had heard of before it last booted. */
  final Set<String> heardEarlier = new TreeSet<>();

  McvideoClient client;

  /** Whether it is authorised and affiliated. */
  boolean ready;

  /** Whether the server last told it that it may transmit. */
  boolean granted;

  /** When it last gave up a transmission or a call, or booted. */
  long gaveUpAt;

  long bootedAt;
  long leftAt;

  private final World world;
  private final String name;
  private final SessionType type;
  private final PortPool ports;
  private AtomicBoolean life = new AtomicBoolean();
  private InetSocketAddress sipAddress;
  private Loops process;
  private Consumer<Event> onEvent = event -> {};

  Device(World world, String name, Site home, Site controller, String group, SessionType type) {
    this.world = world;
    this.name = name;
    this.home = home;
    this.controller = controller;
    this.group = controller.id(group);
    this.type = type;
    id = home.id(name);
    preEstablished = world.random.nextInt(5) < 2;
    int first = world.firstPort(world.devices.size());
    ports = new PortPool(first, first + PORTS - 1, new Drops(new Metrics()));
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public boolean isAlive() {
    return life.get();
  }

  BooleanSupplier life() {
    return life::get;
  }

  Device at(InetSocketAddress address) {
    sipAddress = address;
    return this;
  }

  boolean mayRaise() {
    return !name.equals("carol");
  }

  void onEvent(Consumer<Event> observer) {
    onEvent = observer;
  }

  void boot() {
    life = new AtomicBoolean(true);
    if (knowledge != null) {
      heardEarlier.addAll(knowledge.raisers);
    }
    knowledge = new Knowledge();
    bootedAt = world.clock.millis();
    var settings =
        new ClientSettings(
            id,
            "urn:device:" + name,
            world.token(home, id),
            home.address,
            Flow.Transport.UDP,
            Optional.empty(),
            Optional.empty(),
            home.id("participating"),
            home.id("pre-established"),
            true,
            home.config::resourcePriority,
            false);
    world.booting = this;
    try {
      process = world.loops.newProcess();
      client =
          new McvideoClient(
              process, process.newLoop(name), ports, settings, new User(life, knowledge));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } finally {
      world.booting = null;
    }
    // The kernel picks the port. That of a vanished device would bring this one the other's calls.
    if (world.sipAddresses.add(sipAddress)) {
      prepare(life);
    } else {
      life.set(false);
      client.close();
      process.close();
      boot();
    }
  }

  /** Tries until it is authorised and affiliated, as a user would. */
  private void prepare(AtomicBoolean own) {
    if (!own.get()) {
      return;
    }
    McvideoClient booted = client;
    booted
        .authorise()
        .thenCompose(done -> booted.affiliate(List.of(group)))
        .whenComplete(
            (groups, failure) -> {
              if (failure != null || groups.isEmpty()) {
                world.clock.after(2000, () -> prepare(own));
              } else if (own.get()) {
                ready = true;
                if (preEstablished) {
                  attempt(booted::preEstablish);
                }
              }
            });
  }

  void switchOff() {
    leftAt = world.clock.millis();
    ready = false;
    granted = false;
    gaveUpAt = world.clock.millis();
    if (life.getAndSet(false)) {
      client.logOff();
      client.close();
      process.close();
    }
  }

  @Override
  public void fail(boolean reboots) {
    if (!isAlive()) {
      return;
    }
    world.network.note(() -> "*** " + name + " vanishes");
    switchOff();
    if (reboots) {
      boolean samePort = world.random.nextBoolean();
      world.clock.after(
          1000 + world.random.nextInt(3000),
          () -> {
            world.network.note(() -> "*** " + name + " boots");
            if (samePort) {
              world.network.answerWith481(sipAddress);
            }
            boot();
          });
    }
  }

  private static void attempt(Callable<?> action) {
    try {
      action.call();
    } catch (Exception e) {
      throw new IllegalStateException(e);
    }
  }

  Optional<ClientCall> call() {
    return client.currentCall().filter(ClientCall::hasJoined);
  }

  boolean isCalling() {
    return client.currentCall().filter(call -> !call.hasJoined()).isPresent();
  }

  void join() {
    if (client.currentCall().isEmpty()) {
      attempt(() -> client.call(CallOptions.group(type, group)));
    }
  }

  void leave() {
    leftAt = world.clock.millis();
    gaveUpAt = world.clock.millis();
    granted = false;
    client.currentCall().ifPresent(ClientCall::leave);
  }

  void transmit() {
    call().ifPresent(call -> call.transmit(new Camera()));
  }

  void stopTransmitting() {
    gaveUpAt = world.clock.millis();
    granted = false;
    call().ifPresent(ClientCall::stopTransmitting);
  }

  void raise(Urgency level, boolean alert) {
    CallOptions options = CallOptions.group(type, group).with(level).transmitting(new Camera());
    call()
        .ifPresentOrElse(
            call -> call.raise(level, alert, options.source()),
            () ->
                attempt(() -> client.call(alert ? options.with(Param.ALERT_IND, true) : options)));
  }

  /** Two and a half small packets a second: a slow camera, but never a silent one. */
  private static final class Camera implements MediaSource {
    private Timer timer;
    private int frames;

    @Override
    public void start(Loop loop, Output output, Runnable onFinished) {
      stop();
      timer =
          loop.timer(
              () -> {
                output.send(Lane.VIDEO, true, 36_000 * frames++, new byte[] {0x65, 1});
                timer.start(Duration.ofMillis(400));
              });
      timer.start(Duration.ZERO);
    }

    @Override
    public void requestKeyframe() {}

    @Override
    public void stop() {
      if (timer != null) {
        timer.stop();
      }
    }
  }

  private final class User implements ClientListener {
    private final AtomicBoolean own;
    private final Knowledge known;

    User(AtomicBoolean own, Knowledge known) {
      this.own = own;
      this.known = known;
    }

    @Override
    public void onEvent(Event event) {
      if (own.get()) {
        if (event.kind() != Event.Kind.NOTIFIED) {
          world.network.note(() -> "    " + name + ": " + event);
        }
        onEvent.accept(event);
      }
    }

    @Override
    public boolean wantsToReceive(String transmitter) {
      return true;
    }

    @Override
    public void onSipMessage(boolean sent, SipMessage<?> message) {
      known.onMessage(sent, message);
    }
  }
}
