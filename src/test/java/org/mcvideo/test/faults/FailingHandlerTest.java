package org.mcvideo.test.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.mcvideo.protocol.Mcvideo;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.sip.BodyProtection;
import org.mcvideo.sip.Hop;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.Session;
import org.mcvideo.sip.SipServlet;
import org.mcvideo.sip.UserAgent;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.Phone;

/** Whatever goes wrong in a handler, the request is answered and its transaction is freed. */
class FailingHandlerTest extends LabTest {
  private final Metrics metrics = new Metrics();
  private UserAgent agent;

  private Phone serve(Consumer<IncomingRequest> handler) throws IOException {
    agent =
        new UserAgent(
            lab.loops.newLoop("sip"), metrics, (flow, names) -> false, Duration.ofMinutes(30));
    agent.serve(
        new SipServlet() {
          @Override
          public void doMessage(IncomingRequest message) {
            handler.accept(message);
          }

          @Override
          public void doInvite(IncomingRequest invite) {
            handler.accept(invite);
          }
        });
    InetAddress loopback = InetAddress.getLoopbackAddress();
    return lab.newPhone(
        "alice",
        "127.0.0.1",
        agent
            .listen(new InetSocketAddress(loopback, 0), loopback, Optional.empty(), lab.loops)
            .address());
  }

  private void expectFault() {
    assertThatThrownBy(() -> lab.await(() -> "a fault", Optional::empty))
        .hasMessage("internal error on a loop");
  }

  private void expect500(Phone phone, SipRequest sent) {
    assertThat(phone.finalResponseTo(sent).status()).isEqualTo(500);
    lab.advanceSeconds(70);
    assertThat(metrics.snapshot())
        .containsEntry("mcvideo_sip_transactions", 0L)
        .containsEntry("mcvideo_sip_dialogs", 0L);
    agent.close();
  }

  private static void overflow() {
    throw new StackOverflowError();
  }

  @Test
  void afterAWorker() throws IOException {
    Phone phone = serve(incoming -> agent.resuming(incoming).execute(FailingHandlerTest::overflow));
    SipRequest sent = phone.send(phone.request("MESSAGE"));
    expectFault();
    expect500(phone, sent);
  }

  @Test
  void inTheResponseToARequestThatItCaused() throws IOException {
    Phone phone =
        serve(
            incoming ->
                agent.send(
                    Mcvideo.request("OPTIONS", "sip:a@b", "sip:c@d"),
                    Hop.HAND_OFF,
                    response -> overflow()));
    SipRequest sent = phone.send(phone.request("MESSAGE"));
    expectFault();
    expect500(phone, sent);
  }

  @Test
  void inTheSealingOfItsAnswer() throws IOException {
    Phone phone =
        serve(
            incoming -> {
              incoming.answerUnder(
                  new BodyProtection() {
                    @Override
                    public Body seal(Body clear) {
                      throw new IllegalStateException("no key");
                    }
                  });
              incoming.respond(200);
            });
    SipRequest sent = phone.send(phone.request("MESSAGE"));
    expectFault();
    expect500(phone, sent);
  }

  @Test
  void afterItHasMadeASessionWhoseOwnerIsThenTold() throws IOException {
    List<Session.Ending> endings = new ArrayList<>();
    Phone phone =
        serve(
            invite -> {
              Session.receive(
                  agent,
                  invite,
                  new Session.Listener() {
                    @Override
                    public void onRequest(IncomingRequest incoming) {}

                    @Override
                    public void onEnded(Session.Ending ending) {
                      endings.add(ending);
                    }
                  });
              overflow();
            });
    SipRequest sent = phone.send(phone.request("INVITE"));
    expectFault();
    expect500(phone, sent);
    assertThat(endings).hasSize(1);
  }

  @Test
  void whenItForgetsTheRequest() throws IOException {
    Phone phone = serve(incoming -> {});
    SipRequest sent = phone.send(phone.request("MESSAGE"));
    lab.advanceSeconds(41);
    expect500(phone, sent);
  }
}
