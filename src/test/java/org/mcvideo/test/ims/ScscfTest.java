package org.mcvideo.test.ims;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.mcvideo.test.support.Texts.id;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.mcvideo.cli.lab.ims.Profiles;
import org.mcvideo.cli.lab.ims.Profiles.ThirdPartyRegister;
import org.mcvideo.cli.lab.ims.Subscriber;
import org.mcvideo.client.CallOptions;
import org.mcvideo.client.ClientCall;
import org.mcvideo.client.Event;
import org.mcvideo.client.ImsIdentity;
import org.mcvideo.client.video.MediaSource;
import org.mcvideo.client.video.Player;
import org.mcvideo.client.video.TestPicture;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.test.support.ImsLab;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.Needs;
import org.mcvideo.test.support.Programs;
import org.mcvideo.test.support.ReferenceUser;

/**
 * The server behind Kamailio's S-CSCF, routed by docker/initial-filter-criteria.xml. Each test ends
 * with the check that no request of the server named a barred identity.
 */
class ScscfTest extends LabTest {
  private static final CallOptions CREW =
      CallOptions.group(SessionType.PREARRANGED, id("fire-crew"));

  private ImsLab ims;

  private static Profiles criteria() throws IOException {
    return Profiles.read(Needs.ROOT);
  }

  /** Criteria under which no request of a client with "Expires: 0" reaches the server. */
  private static Profiles withoutExpiresZero() throws IOException {
    String sample = criteria().sample();
    int end = sample.lastIndexOf("</TriggerPoint>");
    return new Profiles(
        sample.substring(0, end)
            + "<SPT><ConditionNegated>1</ConditionNegated><Group>3</Group><SIPHeader>"
            + "<Header>^Expires$</Header><Content>^0$</Content></SIPHeader></SPT>"
            + sample.substring(end));
  }

  private static Stream<SipRequest> requests(ReferenceUser user, String method) {
    return user.history.stream()
        .filter(SipRequest.class::isInstance)
        .map(SipRequest.class::cast)
        .filter(request -> request.is(method));
  }

  private static MediaSource play(Path clip) throws IOException {
    return new Player(Player.file(clip), 25, Duration.ofMillis(200));
  }

  /** Lets alice's transmission run to its end. */
  private List<String> framesSeenBy(ReferenceUser viewer) {
    assertThat(viewer.expect(Event.Kind.RECEIVING)).isEqualTo(id("alice"));
    lab.loops.advance(Duration.ofSeconds(2));
    viewer.expect(Event.Kind.RECEPTION_ENDED);
    return Programs.decodedFrames(viewer.recordingOf("alice"));
  }

  private void awaitBindings(int count) {
    ims.await(count + " bindings", () -> lab.metric("bindings") == count);
  }

  private void awaitAnswersToRegister(int count) {
    ims.await(
        count + " third-party REGISTERs",
        () -> Collections.frequency(ims.fromServer(), "200 for REGISTER") >= count);
  }

  @Test
  void videoCrossesChatPrearrangedAndEmergencyCalls() throws IOException {
    ims = new ImsLab(lab, criteria());
    Path clip = Programs.encode(folder.resolve("clip.h264"), "testsrc2", 25);
    List<String> sent = Programs.decodedFrames(clip);
    assertThat(sent).hasSize(25).doesNotHaveDuplicates();
    ReferenceUser alice = ims.handset("alice").ready("fire-crew");
    ReferenceUser bob = ims.handset("bob", Flow.Transport.TCP, Optional.empty()).ready("fire-crew");

    bob.join("fire-chat");
    alice.join("fire-chat").transmit(play(clip));
    assertThat(framesSeenBy(bob)).as("chat").isEqualTo(sent);
    for (ReferenceUser member : List.of(alice, bob)) {
      member.current().leave();
      member.expect(Event.Kind.LEFT);
    }

    ClientCall call = alice.call(CREW.transmitting(play(clip)));
    assertThat(framesSeenBy(bob)).as("prearranged").isEqualTo(sent);
    call.leave();
    bob.expect(Event.Kind.LEFT);

    bob.events.clear();
    alice.call(CREW.with(Urgency.EMERGENCY).transmitting(play(clip)));
    assertThat(bob.expect(Event.Kind.PRIORITY)).isEqualTo("emergency");
    assertThat(framesSeenBy(bob)).as("emergency").isEqualTo(sent);
    assertThat(ims.fromServer()).contains("INVITE sip:bob@ims.example, to sip:bob@ims.example");
  }

  @Test
  void theClientRegistersItsBarredIdentityAndThenUsesWhatThe200Says() throws IOException {
    ims = new ImsLab(lab, criteria());
    ReferenceUser alice = ims.handset("alice").ready();

    assertThat(requests(alice, "REGISTER"))
        .hasSizeGreaterThanOrEqualTo(2)
        .allSatisfy(
            register -> {
              assertThat(register.uri()).isEqualTo("sip:ims.example");
              assertThat(register.required("To")).isEqualTo("<sip:001010000000001@ims.example>");
              assertThat(register.required("Authorization"))
                  .contains("username=\"001010000000001@ims.example\"");
            });
    assertThat(alice.history)
        .as("the 200, which states nine tenths of the hour")
        .anyMatch(
            message ->
                message instanceof SipResponse
                    && message.header("Contact").orElse("").matches(".*;expires=3240.*"));
    SipRequest publish = requests(alice, "PUBLISH").findFirst().orElseThrow();
    assertThat(publish.required("From")).startsWith("<sip:alice@ims.example>");
    assertThat(publish.required("P-Preferred-Identity")).isEqualTo("<sip:alice@ims.example>");
    assertThat(String.join(",", publish.headers().values("Route")))
        .matches("<sip:127.0.0.2:\\d+;lr>,<sip:orig@localhost:\\d+;lr>");
  }

  @Test
  void theCoreRefusesWrongCredentialsBeforeTheServerHearsOfThem() throws IOException {
    ims = new ImsLab(lab, criteria());
    Subscriber alice = ims.core.subscriber("alice");
    String own = alice.privateIdentity();
    String bobs = ims.core.subscriber("bob").barredIdentity();

    assertRefused(new ImsIdentity(own, alice.barredIdentity(), Optional.empty()), "wrong");
    assertRefused(new ImsIdentity(own, bobs, Optional.empty()), alice.password());
    assertRefused(ImsIdentity.derivedFrom("nobody@ims.example", Optional.empty()), "none");
    assertThat(ims.fromServer()).noneMatch(line -> line.contains("REGISTER"));
  }

  private void assertRefused(ImsIdentity identity, String password) {
    ReferenceUser user =
        ims.device("alice", Flow.Transport.UDP, settings -> settings.withIms(identity, password));
    assertThatThrownBy(user::ready).hasMessageContaining("registration: 403");
  }

  @Test
  void theRegisterAloneAuthorisesAndWithoutItsCriterionNoOtherRequestArrives() throws IOException {
    ims = new ImsLab(lab, criteria().withoutCriterion(20));
    ReferenceUser alice = ims.handset("alice");

    assertThatThrownBy(alice::ready).hasMessageContaining("service authorisation: 404");
    awaitBindings(1);
    alice.client.call(CallOptions.group(SessionType.CHAT, id("fire-chat")));
    alice.expect(Event.Kind.FAILED);
    assertThat(alice.expect(Event.Kind.FAILED)).startsWith("the call: 404");
    awaitAnswersToRegister(1);
    assertThat(ims.fromServer())
        .filteredOn(line -> !line.contains("OPTIONS"))
        .containsExactly("200 for REGISTER");
  }

  @ParameterizedTest
  @EnumSource(ThirdPartyRegister.class)
  void usersCallByTheirNumbersUntilTheyDeregister(ThirdPartyRegister register) throws IOException {
    // The client also logs off by PUBLISH, which must not do the third-party REGISTER's work here.
    ims =
        new ImsLab(
            lab,
            (register == ThirdPartyRegister.NONE ? criteria() : withoutExpiresZero())
                .with(register));
    ReferenceUser alice = byNumber("alice").ready("fire-crew");
    ReferenceUser bob = byNumber("bob").ready("fire-crew");
    if (register != ThirdPartyRegister.NONE) {
      awaitAnswersToRegister(2);
    }

    alice.call(CREW);
    bob.expect(Event.Kind.JOINED);
    assertThat(requests(alice, "INVITE").findFirst().orElseThrow().required("P-Preferred-Identity"))
        .isEqualTo("<tel:+15550101>");
    assertThat(ims.fromServer().contains("200 for REGISTER"))
        .isEqualTo(register != ThirdPartyRegister.NONE);

    bob.finish(bob.client.logOff());
    awaitBindings(1);
    assertThat(bob.history)
        .filteredOn(
            message ->
                message instanceof SipResponse && message.required("CSeq").endsWith("PUBLISH"))
        .last()
        .extracting(answer -> ((SipResponse) answer).status())
        .isEqualTo(register == ThirdPartyRegister.NONE ? 200 : 404);
  }

  private ReferenceUser byNumber(String name) {
    return ims.handset(
        name, Flow.Transport.UDP, Optional.of(ims.core.subscriber(name).telIdentity()));
  }

  @Test
  void aCallSurvivesTheCoreClosingItsConnections() throws IOException {
    ims = new ImsLab(lab, criteria(), Duration.ofSeconds(2));
    ReferenceUser alice = ims.handset("alice").ready("fire-crew");
    ReferenceUser bob = ims.handset("bob").ready("fire-crew");
    // The S-CSCF opens the connection for bob's dialog, so its source port is no way back.
    bob.call(CREW);
    alice.expect(Event.Kind.JOINED);
    ClientCall call = alice.current();
    assertThat(requests(alice, "INVITE").findFirst().orElseThrow().headers().values("Record-Route"))
        .last()
        .asString()
        .startsWith("<sip:localhost:")
        .contains("transport=tcp");
    bob.events.clear();

    awaitClosedConnections();
    call.raise(Urgency.EMERGENCY, false, Optional.empty());
    assertThat(bob.expect(Event.Kind.PRIORITY)).isEqualTo("emergency");

    awaitClosedConnections();
    call.leave();
    bob.expect(Event.Kind.LEFT);
    assertThat(requests(bob, "BYE")).hasSize(1);
  }

  /** The server's clock stands still, so it is the S-CSCF that closes them. */
  private void awaitClosedConnections() {
    assertThat(lab.metric("sip_connections")).isPositive();
    ims.await("the S-CSCF to close its connections", () -> lab.metric("sip_connections") == 0);
  }

  @Test
  void preEstablishedSessionsCarryACallAndItsUpgrade() throws IOException {
    ims = new ImsLab(lab, criteria());
    ReferenceUser alice = ims.handset("alice").ready("fire-crew").preEstablished();
    ReferenceUser bob = ims.handset("bob").ready("fire-crew").preEstablished();

    ClientCall call = alice.call(CREW);
    bob.expect(Event.Kind.JOINED);
    bob.events.clear();
    call.raise(Urgency.EMERGENCY, false, Optional.empty());
    assertThat(bob.expect(Event.Kind.PRIORITY)).isEqualTo("emergency");
    call.leave();
    bob.expect(Event.Kind.LEFT);
    assertThat(requests(alice, "REFER")).hasSize(2);
  }

  @Test
  void aRefreshedRegistrationKeepsTheAffiliation() throws IOException {
    ims = new ImsLab(lab, criteria());
    ReferenceUser bob = ims.handset("bob").ready("fire-crew");
    awaitAnswersToRegister(1);
    ims.await(
        "the client to be idle",
        () -> Collections.frequency(ims.fromServer(), "200 for PUBLISH") == 2);

    lab.loops.advance(Duration.ofSeconds(3240 / 2));
    awaitAnswersToRegister(2);
    ims.await(
        "the PUBLISH that follows",
        () -> Collections.frequency(ims.fromServer(), "200 for PUBLISH") == 3);
    ims.handset("alice").ready("fire-crew").call(CREW);
    bob.expect(Event.Kind.JOINED);
    assertThat(bob.events).extracting(Event::kind).doesNotContain(Event.Kind.RECONNECTING);
  }

  @Test
  void alertsAndNotificationsArrive() throws IOException {
    ims = new ImsLab(lab, criteria());
    ReferenceUser alice = ims.handset("alice").ready("fire-crew");
    ReferenceUser bob = ims.handset("bob").ready("fire-crew");
    assertThat(requests(bob, "NOTIFY")).isNotEmpty();

    alice.finish(alice.client.alert(id("fire-crew"), true));
    assertThat(bob.expect(Event.Kind.NOTIFIED)).contains("alert-ind=true", id("alice"));
    alice.finish(alice.client.alert(id("fire-crew"), false));
    assertThat(bob.expect(Event.Kind.NOTIFIED)).contains("alert-ind=false");

    alice.call(CREW);
    bob.expect(Event.Kind.JOINED);
    bob.current().watchParticipants();
    assertThat(bob.expect(Event.Kind.PARTICIPANTS)).contains("alice");
  }

  @Test
  void eachOfTwoDevicesUnderOneIdentityGetsItsOwnCallAndAlert() throws IOException {
    ims = new ImsLab(lab, criteria());
    ReferenceUser alice = ims.handset("alice").ready("fire-crew");
    List<ReferenceUser> devices =
        List.of(ims.handset("bob").ready("fire-crew"), ims.handset("bob").ready("fire-crew"));
    awaitAnswersToRegister(3);

    alice.finish(alice.client.alert(id("fire-crew"), true));
    alice.call(CREW.transmitting(new Player(new TestPicture(5), 25, Duration.ofSeconds(1))));
    for (ReferenceUser device : devices) {
      device.expect(Event.Kind.RECEIVING);
      ims.await("both forks of the INVITE", () -> requests(device, "INVITE").count() == 2);
      assertThat(device.events)
          .extracting(Event::kind)
          .containsOnlyOnce(Event.Kind.JOINED, Event.Kind.NOTIFIED);
    }

    devices.get(0).finish(devices.get(0).client.logOff());
    awaitAnswersToRegister(4);
    assertThat(lab.metric("bindings")).isEqualTo(2);
    alice.finish(alice.client.alert(id("fire-crew"), false));
    ims.await(
        "the cancellation at the device that stayed",
        () -> devices.get(1).events.toString().contains("alert-ind=false"));
  }
}
