package org.mcvideo.test.identity;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.Texts.outcome;

import com.nimbusds.jose.util.JSONObjectUtils;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.mcvideo.server.auth.TokenVerifier;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.test.support.Phone;

/** The server follows the issuer's keys through restarts, outages, rotations and floods. */
class IssuerKeysTest extends IssuerTest {
  private String good() {
    return issuer.token("alice").signed();
  }

  private String withMadeUpKey(String id) {
    return issuer.token("alice", Jwt.Key.of(id)).signed();
  }

  private void startWithKeys() {
    useJwksUrl();
    lab.start();
    assertThat(register(good())).isEqualTo("200");
  }

  @Test
  void keysAreFetchedAtTheStartWithoutBlockingIt() {
    issuer.gate = new CompletableFuture<>();
    useJwksUrl();
    lab.start();
    await("a fetch before any token", () -> issuer.count("keys") == 1);
    issuer.gate.complete(null);
    assertThat(register(good())).isEqualTo("200");
  }

  @Test
  void aGoodTokenWaitsForASlowJwks() {
    issuer.gate = new CompletableFuture<>().completeOnTimeout(true, 900, TimeUnit.MILLISECONDS);
    startWithKeys();
  }

  @Test
  void withoutKeysAGoodTokenIsToldToComeBack() {
    issuer.down = true;
    useJwksUrl();
    Phone alice = lab.start().newPhone("alice");
    for (int i = 0; i < 5; i++) {
      SipResponse response = alice.register(good(), 60);
      assertThat(outcome(response)).isEqualTo("500");
      assertThat(response.header("Retry-After")).contains("5");
    }
    issuer.down = false;
    lab.advanceSeconds(5);
    // The first try may join a fetch that began during the outage.
    assertThat(register(good())).isIn("500", "200");
    assertThat(register(good())).isEqualTo("200");
  }

  @Test
  void keysAreKeptAcrossARestartDuringAnOutage() throws IOException {
    startWithKeys();
    issuer.down = true;
    lab.restart(Duration.ofSeconds(1));
    assertThat(register(good())).isEqualTo("200");
  }

  @Test
  void keptKeysServeNoOtherIssuer() throws IOException {
    startWithKeys();
    useKeys(issuer.url + "/other", "<discovery/>");
    lab.restart(Duration.ofSeconds(1));
    assertThat(
            register(issuer.token("alice").with("", "'iss':'" + issuer.url + "/other'").signed()))
        .isEqualTo("500");
  }

  @Test
  void aDamagedFileOfKeysIsReplaced() throws IOException {
    Path file = Files.writeString(lab.data(lab.config).resolve("issuer-keys.json"), "{\"keys\":[");
    startWithKeys();
    assertThat(file).content().contains("\"first\"");
  }

  @ParameterizedTest
  @ValueSource(ints = {56_000, 2_000_000})
  void aLargeJwksWorks(int bytes) {
    List<Object> old = new ArrayList<>();
    while (old.size() * 400 < bytes) {
      old.add(Jwt.Key.of("old-" + old.size(), "RS256").jwk());
    }
    issuer.published.addAll(0, old);
    assertThat(JSONObjectUtils.toJSONString(Map.of("keys", old)).length()).isGreaterThan(bytes);
    startWithKeys();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void oddKeysDoNotSpoilTheOthers(boolean inAFile) {
    Map<String, Object> oddChain = issuer.key.jwk();
    oddChain.put("x5c", List.of("AAAA"));
    issuer.published.clear();
    issuer.published.addAll(
        List.of(
            "text",
            Map.of("kty", "RSA", "kid", "no-modulus"),
            Map.of("kty", "EC", "crv", "P-256", "x", "AA", "y", "AA", "kid", "first"),
            Map.of("kty", "AKP", "kid", 7),
            oddChain));
    if (inAFile) {
      lab.config.write("keys.json", JSONObjectUtils.toJSONString(Map.of("keys", issuer.published)));
    }
    useKeys("<jwks>" + (inAFile ? "keys.json" : issuer.url + "/keys") + "</jwks>");
    lab.start();
    assertThat(register(good())).isEqualTo("200");
  }

  @Test
  void eachRotatedKeyIsPickedUpAtOnce() {
    startWithKeys();
    for (String id : List.of("second", "third", "third")) {
      issuer.rotate(id);
      assertThat(register(good())).as(id).isEqualTo("200");
      lab.advanceSeconds(5);
    }
  }

  @Test
  void madeUpKeyIdsNeitherFloodTheIssuerNorBarANewKey() {
    startWithKeys();
    long before = issuer.count("keys");
    for (int i = 0; i < 40; i++) {
      assertThat(register(withMadeUpKey("key-" + i % 20))).isIn("403/101", "500");
    }
    assertThat(issuer.count("keys") - before).isBetween(1L, 3L);

    issuer.rotate("key-0");
    String token = good();
    assertThat(register(token)).isEqualTo("500");
    lab.advanceSeconds(5);
    register(withMadeUpKey("takes the next fetch"));
    assertThat(register(token)).isEqualTo("200");
  }

  @Test
  void aTokenThatAFetchHasNotMendedIsRefusedForGood() {
    startWithKeys();
    String token = withMadeUpKey("made-up");
    for (int i = 0; i < 6; i++) {
      assertThat(register(token)).isEqualTo("403/101");
    }
  }

  @Test
  void aWithdrawnKeyIsDroppedAtTheNextRefresh() {
    useKeys("<discovery refresh=\"1\"/>");
    lab.start();
    String old = good();
    assertThat(register(old)).isEqualTo("200");

    issuer.rotate("second");
    issuer.published.remove(0);
    long fetches = issuer.count("keys");
    // The first may have begun before the change, and the third shows that the second has ended.
    await("three more fetches", () -> issuer.count("keys") >= fetches + 3);
    assertThat(register(old)).isEqualTo("403/101");
  }

  @Test
  void aReloadChangesTheIssuer() throws IOException {
    startWithKeys();
    try (var other = new MockIssuer(lab.loops::now, Optional.empty())) {
      useKeys(other.url, "<discovery/>");
      assertThat(lab.loops.await(lab.server().reload("test")).hasErrors()).isFalse();
      assertThat(register(other.token("alice").signed())).isEqualTo("200");
      assertThat(register(good())).isEqualTo("403/101");
    }
  }

  @Test
  void aSilentIssuerHoldsOnlyOneOfTwoWorkers() throws Exception {
    useJwksUrl();
    Instant now = lab.loops.now();
    ExecutorService workers = Executors.newFixedThreadPool(2);
    try (var verifier =
        new TokenVerifier(lab.config.load().server().tokens().orElseThrow(), folder)) {
      verifier.verify(good(), now);
      List<String> madeUp = new ArrayList<>();
      while (madeUp.size() < 20) {
        madeUp.add(withMadeUpKey("key-" + madeUp.size()));
      }
      issuer.gate = new CompletableFuture<>();
      List<Future<?>> flood = new ArrayList<>();
      madeUp.forEach(token -> flood.add(workers.submit(() -> verifier.verify(token, now))));

      assertThat(workers.submit(() -> verifier.verify(good(), now)).get().mcvideoId())
          .isEqualTo("sip:alice@mcvideo.example");
      assertThat(flood).filteredOn(check -> !check.isDone()).hasSize(1);
    } finally {
      workers.shutdownNow();
    }
  }
}
