package org.mcvideo.test.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.Texts.id;

import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.mcvideo.client.CallOptions;
import org.mcvideo.client.Event;
import org.mcvideo.client.video.MediaSource;
import org.mcvideo.client.video.Player;
import org.mcvideo.client.video.TestPicture;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.test.support.Admin;
import org.mcvideo.test.support.ReferenceUser;

/** The reference client gets back into its calls by itself. */
class ClientRecoveryTest extends FaultTest {
  private static MediaSource picture() {
    return new Player(new TestPicture(Integer.MAX_VALUE), 5, Duration.ZERO);
  }

  @ParameterizedTest
  @CsvSource({
    "UDP, false, solo",
    "TCP, false, solo",
    "UDP, true, solo",
    "TCP, true, fire-crew",
    "UDP, false, fire-crew"
  })
  void afterARestartOfTheServerTheVideoGoesOn(
      Flow.Transport transport, boolean preEstablished, String group) throws IOException {
    lab.start();
    ReferenceUser bob =
        lab.newUser("bob", lab.address, transport, Optional.empty(), true).ready(group);
    ReferenceUser alice =
        lab.newUser("alice", lab.address, transport, Optional.empty(), true).ready(group);
    if (preEstablished) {
      alice.preEstablished();
      bob.preEstablished();
    }
    if (group.equals(SOLO)) {
      bob.join(group);
    }
    alice
        .call(
            CallOptions.group(
                group.equals(SOLO) ? SessionType.CHAT : SessionType.PREARRANGED, id(group)))
        .transmit(picture());
    bob.expect(Event.Kind.RECEIVING);

    lab.restart(Duration.ofSeconds(5));
    lab.advanceSeconds(20);
    int before = bob.packets;
    lab.advanceSeconds(1);
    assertThat(bob.packets).as("%s %s", alice.events, bob.events).isGreaterThan(before);
    assertThat(alice.events)
        .extracting(Event::kind)
        .contains(Event.Kind.RECONNECTED)
        .doesNotContain(Event.Kind.FAILED);
    assertThat(lab.metric("pre_established_sessions")).isEqualTo(preEstablished ? 2 : 0);
  }

  @Test
  void aCallThatAnOperatorEndedIsNotJoinedAgain() throws IOException {
    Admin admin = startWithApi();
    ReferenceUser alice = lab.user("alice");
    alice.join(SOLO);
    admin.delete("/calls/" + admin.column("/calls", "id").get(0));

    lab.advanceSeconds(20);
    assertThat(alice.client.currentCall()).isEmpty();
  }
}
