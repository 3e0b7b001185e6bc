package org.mcvideo.test.support;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import java.util.function.UnaryOperator;
import org.mcvideo.cli.lab.ims.LocalImsCore;
import org.mcvideo.cli.lab.ims.Profiles;
import org.mcvideo.cli.lab.ims.Subscriber;
import org.mcvideo.client.ClientSettings;
import org.mcvideo.client.ImsIdentity;
import org.mcvideo.sip.transport.Flow;

/** A lab whose server is behind Kamailio's S-CSCF. Closing the lab ends the core. */
public final class ImsLab {
  private static final String FROM_SERVER = "from the server: ";

  public final LocalImsCore core;

  private final Lab lab;

  public ImsLab(Lab lab, Profiles profiles) throws IOException {
    this(lab, profiles, LocalImsCore.IDLE);
  }

  public ImsLab(Lab lab, Profiles profiles, Duration idle) throws IOException {
    Needs.require(LocalImsCore.isInstalled(), "the packages " + LocalImsCore.PACKAGES);
    this.lab = lab;
    lab.arrangement = Arrangement.BEHIND_KAMAILIO;
    core = new LocalImsCore(lab.folder, List.of("alice", "bob", "carol", "dispatch"), profiles);
    lab.sockets.add(
        () -> {
          try (core) {
            core.requireAlive();
            assertThat(core.scscfLog()).doesNotContain("access-token");
            for (Subscriber subscriber : core.subscribers) {
              assertThat(fromServer())
                  .as("what the server sent to a barred identity")
                  .noneMatch(line -> line.contains(subscriber.imsi()));
            }
          }
        });
    core.start(Needs.ROOT, idle);
    lab.serve(lab.config.write("server.xml", core.behind(lab.config.read("server.xml"))));
  }

  /** A handset that will register its barred identity, and call with its default one. */
  public ReferenceUser handset(String name) {
    return handset(name, Flow.Transport.UDP, Optional.empty());
  }

  public ReferenceUser handset(String name, Flow.Transport transport, Optional<String> preferred) {
    Subscriber subscriber = core.subscriber(name);
    return device(
        name,
        transport,
        settings ->
            settings.withIms(
                ImsIdentity.derivedFrom(subscriber.privateIdentity(), preferred),
                subscriber.password()));
  }

  public ReferenceUser device(
      String name, Flow.Transport transport, UnaryOperator<ClientSettings> change) {
    return new ReferenceUser(
        lab, name, core.pcscf, transport, Optional.empty(), true, Optional.empty(), change);
  }

  /** As "INVITE sip:bob@ims.example, to sip:bob@ims.example", or "200 for REGISTER". */
  public List<String> fromServer() {
    try {
      return core.scscfLog()
          .lines()
          .filter(line -> line.contains(FROM_SERVER))
          .map(line -> line.substring(line.indexOf(FROM_SERVER) + FROM_SERVER.length()))
          .toList();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public void await(String what, BooleanSupplier condition) {
    lab.await(() -> what, () -> Optional.of(true).filter(any -> condition.getAsBoolean()));
  }
}
