package org.mcvideo.server.keys;

import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.net.HopProtection;
import org.mcvideo.protocol.XmlProtection;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Loops;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.security.ProtectionException;
import org.mcvideo.security.Vault;
import org.mcvideo.security.mikey.KeyRing;
import org.mcvideo.security.srtp.HopKeys;
import org.mcvideo.security.xml.XmlKey;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.config.ServerSettings;

/** The keys in use, through reloads. It lives on the signalling loop. */
public final class Keys {
  /** Opening a MIKEY message takes a large part of a second, and a request waits 32 s at most. */
  private static final int MAX_WAITING = 48;

  public final Mkfcs mkfcs;
  private final Supplier<Configuration> config;
  private final Loop loop;
  private final @Nullable Executor worker;
  private final Optional<Vault> vault;
  private final Map<Path, HopKeys> spks = new HashMap<>();
  private Optional<KeyRing> ring = Optional.empty();
  private int waiting;

  /** Work that is too slow for the loop. */
  public interface Slow<T> {
    T run() throws ProtectionException;
  }

  public Keys(Supplier<Configuration> config, Path data, Loop loop, Loops loops, Metrics metrics)
      throws IOException {
    this.config = config;
    this.loop = loop;
    Optional<ServerSettings.Security> security = config.get().server().security();
    worker = security.isPresent() ? loops.newWorker("keys") : null;
    try {
      vault =
          security.isEmpty()
              ? Optional.empty()
              : Optional.of(
                  Vault.at(security.get().storageKey().orElse(data.resolve("storage.key"))));
    } catch (ProtectionException e) {
      throw new IOException(e.getMessage(), e);
    }
    mkfcs = new Mkfcs(this, loop, metrics);
  }

  /** Takes the files of a start or a reload. Running calls follow a new SPK. */
  public void use(KeyMaterial material) {
    ring = material.ring();
    spks.keySet().retainAll(material.spks().keySet());
    material
        .spks()
        .forEach((file, keys) -> spks.computeIfAbsent(file, unused -> new HopKeys(keys)).set(keys));
    mkfcs.use(config.get().server(), material.mkfcs());
  }

  public Optional<KeyRing> ring() {
    return ring;
  }

  public Optional<Vault> vault() {
    return vault;
  }

  /**
   * Runs work on the keys' own thread, in turn, and reports on the loop. False if too much is
   * waiting.
   */
  public <T> boolean submit(Slow<T> work, Consumer<T> done, Consumer<ProtectionException> failed) {
    return submit(work, done, failed, loop);
  }

  /** {@code onLoop} runs the report, or a task that throws what the work threw unexpectedly. */
  public <T> boolean submit(
      Slow<T> work, Consumer<T> done, Consumer<ProtectionException> failed, Executor onLoop) {
    if (worker == null || waiting >= MAX_WAITING) {
      return false;
    }
    waiting++;
    worker.execute(
        () -> {
          try {
            T result = work.run();
            onLoop.execute(() -> done.accept(result));
          } catch (ProtectionException e) {
            onLoop.execute(() -> failed.accept(e));
          } catch (RuntimeException | StackOverflowError e) {
            onLoop.execute(
                () -> {
                  throw e;
                });
          } finally {
            loop.execute(() -> waiting--);
          }
        });
    return true;
  }

  /** How another system is spoken to. */
  public Link linkTo(ServerSettings.RemoteSystem system) {
    HopKeys keys = system.spk().map(spks::get).orElse(null);
    if (keys == null) {
      return Link.CLEAR;
    }
    Supplier<XmlProtection.Demands> demands =
        () -> {
          boolean wanted = config.get().service().protection().serverSignalling();
          return new XmlProtection.Demands(wanted, wanted);
        };
    return new Link(
        new XmlProtection(demands, () -> keys.keys().stream().map(XmlKey::direct).toList()),
        Optional.of(new HopProtection(keys, config.get().service().protection().serverControl())),
        false);
  }
}
