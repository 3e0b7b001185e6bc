package org.mcvideo.test.simulation;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import org.mcvideo.runtime.Loops;
import org.mcvideo.server.Server;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.controlling.Operations;
import org.mcvideo.server.core.Views;

/** One of the two systems: a whole server, with its store. */
final class Site implements Party {
  final String domain;
  final InetSocketAddress address;
  final Configuration config;
  Server server;

  /** When it crashed in this run; -1 if it has not. */
  long failedAt = -1;

  private final World world;
  private final Path data;
  private Loops process;
  private AtomicBoolean life = new AtomicBoolean();

  Site(World world, String domain, InetSocketAddress address, Configuration config, Path data) {
    this.world = world;
    this.domain = domain;
    this.address = address;
    this.config = config;
    this.data = data;
  }

  String id(String name) {
    return "sip:" + name + "@" + domain;
  }

  @Override
  public String name() {
    return domain.replace(".example", "").toUpperCase(Locale.ROOT);
  }

  @Override
  public boolean isAlive() {
    return life.get();
  }

  BooleanSupplier life() {
    return life::get;
  }

  void start() {
    life = new AtomicBoolean(true);
    try {
      process = world.loops.newProcess();
      server = Server.start(config, data, process);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** The network drops what it sends while it closes, so the others see a crash. */
  void stop() {
    if (life.getAndSet(false)) {
      try {
        server.close();
        process.close();
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }

  @Override
  public void fail(boolean reboots) {
    if (failedAt >= 0) {
      return;
    }
    world.network.note(() -> "*** " + name() + " crashes");
    failedAt = world.clock.millis();
    stop();
    if (reboots) {
      world.clock.after(
          500 + world.random.nextInt(5000),
          () -> {
            world.network.note(() -> "*** " + name() + " starts");

            start();
          });
    }
  }

  <T> T operate(Function<Operations, T> action) {
    try {
      return server.operate(action);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  Views.Group group(String id) {
    return operate(operations -> operations.group(config.group(id).orElseThrow()));
  }

  List<Views.Call> calls() {
    return operate(Operations::calls).stream().map(CompletableFuture::join).toList();
  }
}
